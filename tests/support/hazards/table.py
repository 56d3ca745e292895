"""Each hazard: the edits that bring it back, and what must then fail."""

from typing import NamedTuple

WEB = "console/web/"
PAGES, PAGE_SAFETY = "console/test_pages.py", "console/test_page_safety.py"


class Hazard(NamedTuple):
    test: str
    """A file under `tests`, a space, and words of a test's name."""
    edits: list[tuple[str, str, str]]
    """A file of the package, a text that it has once, and the replacement."""
    campaign: tuple[str, str] | None = None
    """A theme of the operator's campaign, and the violation that it must find."""

    @property
    def needs_a_stack(self):
        return self.test.startswith("console/test_")


HAZARDS = {
    "a key sticks": Hazard(
        f"{PAGE_SAFETY} a_key_whose_release_is_lost",
        [(WEB + "console/hold.js", "performance.now() < repeatDueMs", "true")],
    ),
    "a stop waits behind requests": Hazard(
        f"{PAGE_SAFETY} every_stop_arrives_while_no_request",
        [(WEB + "common/stops.js", 'this.#say("stop", { stop });', "")],
    ),
    "a stop is sent once": Hazard(
        f"{PAGE_SAFETY} a_stop_that_is_lost_both_ways",
        [(WEB + "common/stops.js", "setInterval(() => this.#transmit(entry), REPEAT_MS)", "0")],
    ),
    "an old browser arms but cannot stop": Hazard(
        f"{PAGE_SAFETY} an_old_browser_stops",
        [
            (
                WEB + "common/stops.js",
                "const { stop } = entry;",
                "const { stop } = entry; AbortSignal.timeout(1);",
            )
        ],
    ),
    "a decoder undoes a stop": Hazard(
        "fuser/test_stops.py no_decoder_undoes_the_operators_stop",
        [("fuser/fusion.py", "return is_stop_in_force or not", "return not")],
        ("decisions", "motion: no fresh wish"),
    ),
    "a correction drops stored values": Hazard(
        "common/runtime/test_stored_settings.py correcting_one_stored_value",
        [
            (
                "common/runtime/service.py",
                "corrected(self.defaults, self._store.read(self.defaults).values, patch)",
                "patched(self.defaults, patch)",
            )
        ],
        ("limits", "limit: an angle"),
    ),
    "a relaunch widens a limit": Hazard(
        "common/runtime/test_stored_settings.py a_relaunch_does_not_widen",
        [("common/runtime/settings.py", "widenings(defaults.bounds, kept, launch)", "[]")],
        ("limits", "limit: "),
    ),
    "an old page widens a limit": Hazard(
        f"{PAGES} a_page_saves_only_what_was_changed",
        [
            ("common/runtime/service.py", "request.if_match is not None and", "False and"),
            (WEB + "console/schema-form.js", "[path.at(-1)] = change;", "[path.at(-1)] = now;"),
        ],
        ("limits", "limit: "),
    ),
    "the walk's speed bounds no menu": Hazard(
        "fuser/test_top_speed.py a_fittings_top_speed_bounds_a_menu",
        [("fuser/settings.py", '"max_speed_kmh": top_kmh, ', "")],
    ),
    "a joint's limit outranks a narrower one": Hazard(
        "gateway/test_settings.py the_narrower_of_a_joint_and_its_kind",
        [
            (
                "gateway/limits.py",
                "if abs(value) < abs(getattr(limits[joint], field)):",
                "if key == joint or getattr(settings.limits.get(joint), field, None) is None:",
            )
        ],
        ("limits", "limit: an angle"),
    ),
    "a restart forgets the walking time": Hazard(
        "supervisor/test_walking_time.py the_time_walked_outlives_a_restart",
        [("supervisor/service.py", "self._walking_time_file.load()", "pass")],
        ("walking time", "limit: walking time"),
    ),
    "a setting quickens the legs": Hazard(
        "fuser/test_top_speed.py a_setting_that_could_quicken_the_legs",
        [
            (
                "fuser/service.py",
                "(self.settings.quickening_by(settings) or in_force.quickening_by(asked))",
                "[]",
            ),
            (
                "fuser/fusion.py",
                "        if self.target.speed_kmh > settings.max_speed_kmh:",
                "        if 0 < self.target.speed_kmh < settings.slowest_kmh:\n"
                "            self.target = Target(settings.slowest_kmh)\n"
                "        if self.target.speed_kmh > settings.max_speed_kmh:",
            ),
        ],
        ("speeds", "motion: faster than anyone asked"),
    ),
    "arming straightens seated legs": Hazard(
        "system/safety/test_return_to_standing.py from_sitting_arming_moves_nothing",
        [
            ("gateway/safety/postures.py", "if is_on_the_way and self._is_on_the_seat(", "if False and ("),
            ("gateway/safety/postures.py", "elif is_in_a_stride(", "elif True or is_in_a_stride("),
        ],
        ("returns", "motion: from sitting"),
    ),
    "the return cannot be stopped": Hazard(
        "system/safety/test_return_to_standing.py every_stop_ends_the_return",
        [("gateway/safety/core.py", " or return_was_stopped", "")],
        ("returns", "stop undone"),
    ),
    "a fitting outlasts its visit": Hazard(
        "system/safety/test_fitting.py it_is_gone_if_the_console_dies",
        [
            (
                "common/runtime/service.py",
                "if visit is None or (",
                "if visit is None or not visit.fitting or (",
            ),
            ("supervisor/services.py", 'if fitting_id != ids.get("console", fitting_id):', "if False:"),
        ],
        ("fittings", "limit: another's fitting"),
    ),
    "an unconfirmed fitting arms": Hazard(
        "system/safety/test_fitting.py each_visit_needs_its_own_confirmation",
        [("console/visits/manager.py", " and not self.state.is_confirmed", " and False")],
        ("fittings", "not confirmed"),
    ),
    "a transfer has no count-down": Hazard(
        "supervisor/test_transfers.py the_permit_comes_after_the_count_down",
        [("supervisor/transfers.py", '"counting": COUNT_DOWN_S', '"counting": 0.1')],
        ("transfers", "no count-down"),
    ),
    "a decoder sits a person down unasked": Hazard(
        "supervisor/test_transfers.py no_decision_starts_one",
        [("supervisor/transfers.py", 'self._latch.phase == "allowed" and ', "")],
    ),
    "a file drives hardware": Hazard(
        "supervisor/test_sources.py in_a_visit_only_an_amplifier",
        [("supervisor/hardware.py", "if visit and visit.visit:", "if False:")],
        ("hardware", "drives hardware"),
    ),
    "another participant's model arms": Hazard(
        "console/visits/test_ownership.py another_participants_model_blocks_arming",
        [("console/visits/ownership.py", "if own is None or not (", "if True or not (")],
        ("visits", "another participant's model"),
    ),
    "faster starts standing legs": Hazard(
        "fuser/test_stops.py a_command_for_a_walk_in_progress_starts_none",
        [("fuser/fusion.py", "if command.only_while_walking and", "if False and")],
        ("stops", "motion: no fresh wish"),
    ),
    "the display holds the operator's token": Hazard(
        f"{PAGES} the_display_holds_a_token_that_only_watches",
        [("console/access.py", "if not _is_for_the_display(scope):", "if False:")],
    ),
    "five armings in six trip": Hazard(
        "console/test_api.py an_emergency_stop_holds_until_reset_and_arm",
        [
            (
                "supervisor/supervision.py",
                "        else:\n            self._come_to_rest(now)\n",
                "        else:\n            self._come_to_rest(now)\n"
                '        self.armings = getattr(self, "armings", 0) + 1\n'
                "        if self.armings % 6:\n"
                '            self.latch.latch_stop("controlled", "The supervisor stalled for 0.4 s.", now)\n',
            )
        ],
    ),
}
