"""Cheap approximations that guide the sampler. They hold only near the draws that set them up."""
