"""Locations and their region."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.events import as_modelled
from bayeshawkes.events.boundary import Crossings
from bayeshawkes.events.region import Region

BOX = [(176, -22), (-176, -22), (-176, -16), (176, -16)]
WITH_A_HOLE = [[(0, 0), (10, 0), (10, 10), (0, 10)], [(4, 4), (6, 4), (6, 6), (4, 6)]]


@pytest.fixture
def table():
    """Around Fiji, on both sides of the date line."""
    rng = np.random.default_rng(0)
    east, north = rng.uniform(177, 183, 50), rng.uniform(-21, -17, 50)
    return pd.DataFrame({"time": np.arange(50.0), "lat": north, "lon": (east + 180) % 360 - 180})


@pytest.mark.parametrize("location", ["lon,lat", "lat, lon", ["lon", "lat"]])
def test_a_region_across_the_date_line_keeps_areas_and_distances(table, location):
    events = bh.read_events(table, location=location, region=BOX)
    assert events.locations == pytest.approx(table[["lon", "lat"]].to_numpy()) and not events.notes
    exact = 6371**2 * np.radians(8) * np.diff(np.sin(np.radians([-22, -16])))[0]
    assert events.region.area == pytest.approx(exact, rel=1e-3)
    metres = pyproj.Geod(a=6371e3, f=0).line_lengths(table.lon, table.lat)
    assert abs(np.diff(events.places)) == pytest.approx(np.array(metres) / 1000, rel=2e-3)
    hull = bh.read_events(table, location=location)
    assert 0.3 < hull.region.area / exact < 0.5 and "convex hull" in hull.notes[0]


def test_geojson_in_two_parts_and_a_table_of_corners_are_the_same_region(table, tmp_path):
    halves = shapely.box(176, -22, 180, -16), shapely.box(-180, -22, -176, -16)
    features = [
        {"type": "Feature", "properties": {}, "geometry": x.__geo_interface__} for x in halves
    ]
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    pd.DataFrame(BOX, columns=["lon", "lat"])[["lat", "lon"]].to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame(BOX).to_csv(tmp_path / "b.csv", index=False, header=False, sep=";")
    areas = [
        bh.read_events(table, location="lon,lat", region=region).region.area
        for region in (BOX, *(tmp_path / name for name in ("a.geojson", "a.csv", "b.csv")))
    ]
    assert areas == pytest.approx([areas[0]] * 4, rel=1e-3)


def test_events_in_a_hole_are_left_out_and_the_rest_follow_their_times():
    events = bh.Events([3, 2, 1], locations=[(1, 2), (5, 5), (9, 8)], region=WITH_A_HOLE)
    assert events.region.area == 96 and events.locations.tolist() == [[9, 8], [1, 2]]
    assert "1 event outside the region" in events.notes[0]
    assert bh.Events.from_dict(events.to_dict()) == events == bh.Events(events)


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda x: x.rename(columns={"lat": "lon", "lon": "lat"}), {}, "look swapped"),
        (lambda x: x.assign(lat=x.lat.mask(x.index == 7)), {}, "is not a coordinate"),
        (
            lambda x: x.assign(lon=x.lon % 20),
            {"region": [(-25, 0), (-25, 20), (-15, 20), (-15, 0)]},
            "swapped",
        ),
        (lambda x: x, {"region": [(0, 0), (1, 0), (1, 1)]}, "50 of the 50 events lie outside"),
        (lambda x: x, {"region": [BOX[0], BOX[2], BOX[1], BOX[3]]}, "crosses itself"),
        (lambda x: x, {"region": [(176, -22), (177, -22)]}, "three corners"),
        (lambda x: x, {"region": "nowhere.geojson"}, "cannot read"),
        (lambda x: x.assign(lon=np.linspace(-170, 170, 50)), {}, "too far for a plane"),
        (lambda x: x, {"location": "lon"}, "two columns"),
        (lambda x: x, {"location": None, "region": BOX}, "--location"),
    ],
)
def test_what_is_refused(table, change, options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.read_events(change(table), **{"location": "lon,lat"} | options)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 1000), st.floats(0.3, 8))
def test_the_share_inside_is_that_of_a_gaussian_in_two_boxes(seed, sigma):
    region = Region.of(WITH_A_HOLE, False)
    centres = region.draw(200, np.random.default_rng(seed))

    def in_box(low, high):
        x, y = (
            np.diff(stats.norm.cdf([[low], [high]], c, sigma), axis=0)[0]
            for c in (centres.real, centres.imag)
        )
        return x * y

    crossings = Crossings.of(centres, region)
    shares = crossings.sums(-np.expm1(-np.exp(crossings.log_areas) / (2 * np.pi * sigma**2)))
    exact = in_box(0, 10) - in_box(4, 6)
    assert shares == pytest.approx(exact, abs=0.03) and shares.mean() == pytest.approx(
        exact.mean(), abs=2e-3
    )


def test_rounded_locations_are_moved_within_their_cells():
    rounded = np.random.default_rng(0).integers(1, 10, (300, 2))
    events = bh.Events(np.arange(300) ** 1.1, locations=rounded, region=WITH_A_HOLE[0])
    moved = as_modelled(events, 1)
    assert len(np.unique(moved.locations, axis=0)) == 300 and as_modelled(moved, 2) == moved
    assert 0.45 < np.linalg.norm(moved.locations - rounded, axis=1).max() <= 0.5
    assert "moved at random by up to 0.5" in moved.notes[-1]


def test_rings_that_overlap_are_joined():
    rings = [[(0, 0), (7, 0), (7, 1), (0, 1)], [(6, 0), (10, 0), (10, 1), (6, 1)]]
    events = bh.Events([1, 2], locations=[(6.5, 0.5), (1, 0.5)], region=[*rings, rings[0]])
    assert len(events) == 2 and events.region.area == pytest.approx(10)
