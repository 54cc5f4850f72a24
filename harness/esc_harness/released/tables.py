"""What has changed since a release.

A key is `module`, `module:name` or `module:Class.member`, within `esc_harness`. Its entry takes
effect when its module is imported by that very name. So one under a module that has moved never
touches today's functions, and one under today's name serves all the earlier names of the module.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

MOVED = {
    "backends.field": "backends.world.string_keyed",
    "backends.frames": "backends.link.frames",
    "backends.keeper": "backends.machine.cleanup",
    "backends.lossy_link": "backends.link.faults",
    "backends.onboard_ports": "backends.link.ports",
    "backends.onboard_process": "backends.onboard.process",
    "backends.power_module": "backends.link.power_module",
    "backends.processes": "backends.machine.processes",
    "backends.px4_parameters": "backends.world.px4_parameters",
    "backends.quiescence": "backends.machine.idle_barrier",
    "backends.recorder": "backends.world.recorder",
    "backends.site_and_sensors": "backends.world.site_and_sensors",
    "backends.syscalls": "backends.machine.syscalls",
    "backends.world.string_keyed": "backends.world.flight_state",
    "batches.packing": "batches.cluster",
    "cli.sweep_summary": "cli.summary",
    "cli.tuning_summary": "cli.px4_parameter_summary",
    "logs.csv_log": "logs.csv.log",
    "logs.csv_mapping": "logs.csv.mapping",
    "logs.csv_numbers": "logs.csv.cells",
    "logs.csv_table": "logs.csv.table",
    "logs.power_fit": "logs.calibration.power_fit",
    "logs.samples": "logs.calibration.samples",
    "logs.ulog": "logs.px4.ulog",
    "logs.unknowns": "logs.calibration.unknowns",
    "logs.vehicle_file": "logs.calibration.vehicle_file",
    "preflight.bench": "preflight.package",
    "report.results": "report.results_page",
    "report.series": "report.curves",
    "runs.baseline_seeds": "runs.baseline",
    "runs.baseline_spread": "runs.baseline",
    "runs.batch": "batches.batch",
    "runs.cluster": "batches.cluster",
    "runs.explanation": "runs.lines",
    "runs.ledger": "batches.results_writer",
    "runs.parcel": "batches.cluster",
    "runs.pool": "batches.pool",
    "runs.receipts": "batches.receipts",
    "runs.results": "runs.stored_results",
    "runs.selection": "api",
    "runs.series": "batches.batch",
    "runs.table": "runs.stored_results",
    "scenario.events": "events",
    "scenario.own_metrics": "extension_files",
    "scenario.program": "scenario.controller",
    "scoring.belief": "built_in_metrics.belief",
    "scoring.conduct": "built_in_metrics.conduct",
    "scoring.convergence": "built_in_metrics.convergence",
    "scoring.energy": "built_in_metrics.energy",
    "scoring.link_conduct": "built_in_metrics.link_conduct",
    "scoring.manoeuvres": "built_in_metrics.manoeuvres",
    "scoring.safety": "built_in_metrics.safety",
    "scoring.seeking": "built_in_metrics.seeking",
    "scoring.signals": "built_in_metrics.signals",
    "scoring.steering": "built_in_metrics.steering",
    "survey.findings": "survey.campaign",
    "survey.plan": "survey.layout",
    "testing.merger": "testing.session_results",
    "testing.recognition": "scenario.recognition",
    "tune.comparison": "tune.before_and_after",
    "tune.journal": "tune.search",
}
"""Modules and packages. One may lead to another that has moved since.

A module that was split up or deleted needs no line here, but one in `NAMES` for each of its names.
"""

NAMES = {
    ":moved_modules": "moved_modules:",
    "api:fly_in_turn": "@flying:fly_in_turn",
    "backends.embedded.cascade:AUTOPILOT": "CascadeState.dtype",
    "backends.frames:Speaker": "MavlinkEncoder",
    "backends.gazebo.install:TESTED_RELEASE": "@px4:TESTED_RELEASE",
    "backends.gazebo.simulator:Gazebo": "@px4:Gazebo",
    "backends.lossy_link:OneWay": "LinkDirection",
    "backends.options:NEEDS_PX4": "@controllers:NEEDS_PX4",
    "backends.px4.firmware:SimulatorSetup": "@px4:SimulatorSetup",
    "backends.px4.install:Px4Install.has_gazebo_bridge": "@px4:has_gazebo_bridge",
    "backends.px4.own_physics:OwnPhysics": "@px4:OwnPhysics",
    "backends.px4.relay:Relay.listen": "_listen",
    "backends.px4.relay:Relay.set_integer_parameter": "@px4:set_integer_parameter",
    "backends.px4.rig:RunningSimulator": "Simulator",
    "backends.px4.rig:Simulator.answer_covers_estimator": "@px4:Attached.answer_covers_estimator",
    "backends.px4.rig:Simulator.processes": "@px4:Attached.processes",
    "backends.px4.rig:Simulator.px4_setup": "@px4:Attached.px4_setup",
    "backends.px4.rig:Simulator.set_gps": "@px4:Attached.set_gps",
    "backends.px4.rig:Simulator.versions": "@px4:Attached.versions",
    "backends.px4.rig:SimulatorFactory": "@px4:SimulatorFactory",
    "backends.px4.sensors:gps_fix": "@px4:gps_fix",
    "backends.px4.sensors:range_message": "backends.link.receiver_and_range:range_message",
    "backends.px4.sensors:step_and_sense": "@px4:step_and_sense",
    "backends.px4.slot:on_one_core": "backends.machine.sharing:on_one_core",
    "backends.px4.slot:take_turns": "backends.machine.sharing:take_turns",
    "backends.quiescence:Quiescence": "IdleBarrier",
    "backends.recorder:Sensor": "PowerSensorHealth",
    "backends.world.px4_parameters:MISSION_PARAMETERS": "scenario.px4_flight:MISSION_PARAMETERS",
    "backends.world.px4_parameters:PX4_DEFAULT_GAINS": "scenario.px4_flight:PX4_DEFAULT_GAINS",
    "backends.world.recorder:PANEL": "FlightStatus.dtype",
    "backends.world.site_and_sensors:PRESSURE_PA_PER_M": "@flight:PRESSURE_PA_PER_M",
    "backends.world.string_keyed:Field": "@flight:Field",
    "backends.world.string_keyed:Stream": "RandomStream",
    "backends.world.string_keyed:fields_of": "@flight:fields_of",
    "batches.batch:fly_batch": "@flying:fly_batch",
    "batches.batch:require_local_backend": "batches.driver:require_local_backend",
    "batches.cluster:fly_on_cluster": "@flying:fly_on_cluster",
    "batches.in_turn:fly_in_turn": "@flying:fly_in_turn",
    "batches.pool:fly_runs": "@flying:fly_runs",
    "logs.onboard_log:read_onboard_log": "@logs:read_onboard_log",
    "logs.power_fit:PowerProblem.doubt": "@power_fit:doubt",
    "logs.power_fit:PowerProblem.errors_w": "@power_fit:errors_w",
    "logs.power_fit:PowerProblem.guess": "@power_fit:guess",
    "logs.power_fit:PowerProblem.held_out_errors_w": "@power_fit:held_out_errors_w",
    "logs.px4.tlog_topics:Session": "@logs:Session",
    "metric:declared_metrics": "catalogue:declared_metrics",
    "metric:null_is_never": "@results:null_is_never",
    "metric:split_unit": "@results:split_unit",
    "moved_modules:MOVED": "released.tables:MOVED",
    "physics.airframe:ROTOR_LAYOUT": "@flight:ROTOR_LAYOUT",
    "physics.state:STATE": "TrueState.dtype",
    "physics.state:new_record": "physics.shared_record:new_record",
    "physics.vehicle:ROTOR_COUNT": "@flight:ROTOR_COUNT",
    "preflight.field_flight:changed": "scenario.run:Run.changed",
    "preflight.field_flight:with_controller_as_file": "@controllers:with_controller_as_file",
    "preflight.program:copy_program": "@controllers:copy_program",
    "preflight.program:ending_of_a_program": "preflight.confirmation:ending_of_a_program",
    "preflight.program:require_one_program": "preflight.plan:require_one_program",
    "report.comparison:Comparison": "MethodComparison",
    "runs.baseline_spread:LEAST_SPREAD": "@results:LEAST_SPREAD",
    "runs.fingerprint:controller_digest": "@controllers:controller_digest",
    "runs.fingerprint:controller_package": "@controllers:controller_package",
    "runs.ledger:Ledger": "ResultsWriter",
    "runs.parcel:Parcel": "PackedRun",
    "runs.parcel:Reply": "PackedResult",
    "runs.parcel:fly_parcel": "fly_packed",
    "runs.series:Series": "CaseFlights",
    "runs.series:flight_with_seed": "scenario.run:Run.with_seed",
    "runs.statistics:sweep_name": "@results:sweep_name",
    "scenario.controller:ControllerSection.named_files": "@controllers:named_files",
    "scenario.controller:ControllerSection.program_digest": "@controllers:program_digest",
    "scenario.controller:ControllerSection.program_name": "@controllers:program_name",
    "scenario.controller:ControllerSection.require_files": "@controllers:require_files",
    "scenario.discovery:SUFFIXES": "scenario.recognition:SUFFIXES",
    "scenario.own_metrics:load_metric_files": "@results:load_metric_files",
    "scenario.windows:FINAL_WINDOW_S": "built_in_metrics.windows:FINAL_WINDOW_S",
    "scenario.windows:HOLD_SETTLE_S": "built_in_metrics.windows:HOLD_SETTLE_S",
    "scenario.windows:MIN_HOLD_PERIODS": "built_in_metrics.windows:MIN_HOLD_PERIODS",
    "scoring.expectations:split_unit": "@results:split_unit",
    "scoring.metrics:metrics_of_module": "@results:metrics_of_module",
    "scoring.safety:conduct_metrics": "@results:conduct_metrics",
    "scoring.safety:envelope_metrics": "@results:envelope_metrics",
    "scoring.seeking:averaged_errors": "built_in_metrics.convergence:averaged_errors",
    "scoring.seeking:convergence_metrics": "@results:convergence_metrics",
    "scoring.seeking:dither_period_error_pct": "built_in_metrics.conduct:dither_period_error_pct",
    "scoring.seeking:final_metrics": "@results:final_metrics",
    "scoring.seeking:perturbation_cost_pct": "built_in_metrics.energy:perturbation_cost_pct",
    "survey.plan:Plan": "SurveyPlan",
    "testing.merger:Merger": "@pytest_hooks:Merger",
    "testing.recognition:is_ours": "is_scenario",
    "tune.comparison:Comparison": "BeforeAndAfter",
    "tune.journal:add_entry": "@flying:add_entry",
    "tune.search:Search.add": "tell",
    "tune.search:Search.fill": "@flying:fill",
}
"""Names, methods, properties and fields. Each is now `name` in the same module or class, or
`module:name`, or `@module:name` in `adapters/`."""

ARGUMENTS = {
    "backends.director:direct": {"field": "state"},
    "backends.embedded.autopilot:Autopilot": {"field": "state"},
    "backends.embedded.inline_onboard:InlineOnboard": {"field": "state"},
    "backends.embedded.rig:embedded_rig": {"field": "state"},
    "backends.embedded.wire:Wire": {"field": "state"},
    "backends.lossy_link:LinkQuality": {"field": "state"},
    "backends.onboard_process:OnboardProcess": {"field": "state"},
    "backends.power_module:battery_frame": {"field": "state", "speaker": "encoder"},
    "backends.power_module:battery_status": {"field": "state"},
    "backends.px4.relay:Relay": {"field": "state"},
    "preflight.field_flight:changed": {"run": "self"},
    "runs.parcel:fly_parcel": {"parcel": "packed"},
    "runs.series:flight_with_seed": {"run": "self"},
    "survey.campaign:fly_survey": {"tell": "observer"},
}
"""Arguments of a function, method or constructor that kept their place under a new name."""

CALLS: dict[str, str | tuple[str, Callable[[Mapping[str, Any]], bool]]] = {
    "backends.embedded.cascade:Gains": "@flight:gains",
    "backends.embedded.cascade:gains_from": (
        "@flight:gains_from",
        lambda call: "MPC_THR_MIN" not in call["parameters"],
    ),
    "backends.px4.firmware:Firmware": "@px4:firmware",
    "backends.px4.install:find_px4": "@px4:find_px4",
    "backends.px4.rig:Px4Rig": ("@px4:rig", lambda call: callable(call["gazebo"])),
    "backends.recorder:record_tick": "@flight:record_tick",
    "logs.power_fit:Fit": "@power_fit:fit",
    "survey.campaign:fly_survey": ("@flying:fly_survey", lambda call: callable(call["observer"])),
}
"""Calls whose shape changed. The adapter takes today's function, `self` if there is one, and the
released arguments. It gets the calls that do not fit today's. Where a released call would fit, add
a test that knows one by today's arguments.

Here and in `ARGUMENTS`, a `@compiled` function can be listed only under a module that has moved.
"""

RETIRED = {
    "backends.embedded.cascade:fly_tick(airframe,gains,pilots,states,noise,tick)": (
        "Also pass `beliefs`, which now hold the estimate, and `instruments`, as `Autopilot` does"
    ),
    "backends.gazebo.coupling:couple": "Use `coupling.step`, which also steps Gazebo",
    "backends.gazebo.host:STATE": "Use `host.REPORT`, which has another layout",
    "backends.gazebo.host:offer_topic": "Drop the call: no flight needs Gazebo's discovery",
    "backends.gazebo.install:check_discovery": "Use `find_gazebo` alone: no flight needs discovery",
    "backends.gazebo.simulator:px4_setup": "Use `Gazebo.px4_setup`: PX4's bridge is not used",
    "backends.px4.relay:Relay.versions": "Use `Px4Rig.versions`, or `BootQuery` without a rig",
    "moved_modules:MovedModuleFinder": "Import `esc_harness`, which installs its own finder",
    "moved_modules:RENAMED": "Use `esc_harness.released.tables.NAMES`",
}
"""What has no meaning any more, and what to do instead. docs/reference/api.md lists the same.

A key that ends in its released arguments retires only that form of the call, and raises nothing.
"""
