"""A network in a saved file, and each of its targets."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
from h5netcdf import Group

from ..aliases import Json
from ..events import Events
from ..inference import Settings
from ..notices import Notice
from ..selection import Network
from ..selection.links import Verdict
from ..selection.target import Target
from .fits import put, read_fit, read_steps, write_fit, write_steps


def write_target(group: Group, target: Target) -> Json:
    verdicts = target.verdicts
    if verdicts:
        put(group, "ratios", ["pair", "sample"], np.array([x.ratios for x in verdicts.values()]))
    return {
        "fit": write_fit(group.create_group("fit"), target.fit),
        "verdicts": {
            k: [x.probability, x.kernel, x.kernel_probability] for k, x in verdicts.items()
        },
        "steps": write_steps(target.tried),
        "inhibitors": target.inhibitors,
    }


def read_target(group: Group, saved: Json, events: Events) -> Target:
    ratios = group["ratios"][...] if saved["verdicts"] else ()
    pairs = zip(saved["verdicts"].items(), ratios, strict=True)
    verdicts = {name: Verdict(chance, kernel, own, x) for (name, (chance, kernel, own)), x in pairs}
    return Target(
        read_fit(group["fit"], "", saved["fit"], events),
        verdicts,
        read_steps(saved["steps"]),
        saved["inhibitors"],
    )


def write_network(file: Group, network: Network) -> Json:
    """Groups are numbered, as a type's name can be any text."""
    targets = enumerate(network.targets.values())
    return {
        "targets": [write_target(file.create_group(f"targets/{i}"), x) for i, x in targets],
        "skipped": {name: why.to_dict() for name, why in network.skipped.items()},
        "settings": asdict(network.settings),
        "options": network.options,
    }


def read_network(file: Group, metadata: Json, events: Events) -> Network:
    targets = {
        saved["fit"]["target"]: read_target(file["targets"][str(index)], saved, events)
        for index, saved in enumerate(metadata["targets"])
    }
    settings = Settings(**metadata["settings"])
    skipped = {name: Notice.of(why) for name, why in metadata["skipped"].items()}
    return Network(events, targets, skipped, settings, metadata["options"])
