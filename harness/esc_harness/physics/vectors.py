"""Vectors and quaternions as tuples, which compiled code keeps in registers."""

from __future__ import annotations

import math
from typing import Any

from esc_harness.physics.jit import compiled

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""(w, x, y, z), turning body vectors into world vectors."""


@compiled
def load(array: Any) -> Vector:
    return array[0], array[1], array[2]


@compiled
def load4(array: Any) -> Quaternion:
    return array[0], array[1], array[2], array[3]


@compiled
def store(array: Any, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        array[i] = values[i]


@compiled
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor·b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@compiled
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@compiled
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@compiled
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def to_world(q: Quaternion, body: Vector) -> Vector:
    axis = (q[1], q[2], q[3])
    twice = scaled(2.0, cross(axis, body))
    return plus(plus(body, q[0], twice), 1.0, cross(axis, twice))


@compiled
def to_body(q: Quaternion, world: Vector) -> Vector:
    return to_world((q[0], -q[1], -q[2], -q[3]), world)


@compiled
def turned(q: Quaternion, body_angle_rad: Vector) -> Quaternion:
    """The attitude after a small rotation about body axes."""
    x, y, z = scaled(0.5, body_angle_rad)
    w2 = q[0] - q[1] * x - q[2] * y - q[3] * z
    x2 = q[1] + q[0] * x + q[2] * z - q[3] * y
    y2 = q[2] + q[0] * y - q[1] * z + q[3] * x
    z2 = q[3] + q[0] * z + q[1] * y - q[2] * x
    size = math.sqrt(w2 * w2 + x2 * x2 + y2 * y2 + z2 * z2)
    return w2 / size, x2 / size, y2 / size, z2 / size


@compiled
def up_axis(q: Quaternion) -> Vector:
    """The direction of thrust, in the world."""
    return to_world(q, (0.0, 0.0, -1.0))


@compiled
def yaw_rad(q: Quaternion) -> float:
    nose = to_world(q, (1.0, 0.0, 0.0))
    return math.atan2(nose[1], nose[0])
