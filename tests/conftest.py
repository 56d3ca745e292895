import os
import signal
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from gaitloop.common.runtime.simulation import Simulation  # noqa: E402
from support.amplifiers import LSL_LOOPBACK  # noqa: E402
from support.stalls import RETRIES, Unavailable  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=HealthCheck,
)
settings.load_profile("seeded")

# Two of scikit-learn's estimator checks, for inputs that gaitloop does not take.
EXPECTED_SKIPS = ("not checking array_api input", "not checking estimators for pandas objects")
DATA_VARIABLES = ("GAITLOOP_TEST_DATA", "GAITLOOP_TEST_RELEASES")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the tests marked thorough too")
    parser.addoption(
        "--no-skips", action="store_true", help="fail on a skip, but for those that are expected"
    )


def _failed_if_unexpected(report, config):
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and config.getoption("no_skips"):
        reason = report.longrepr[2]
        unset = [name for name in DATA_VARIABLES if not os.environ.get(name)]
        if not any(expected in reason for expected in (*EXPECTED_SKIPS, *unset)):
            report.outcome, report.longrepr = "failed", f"This skip is not expected here. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _failed_if_unexpected((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_unexpected((yield), collector.config)


def pytest_terminal_summary(terminalreporter):
    if RETRIES:
        terminalreporter.section("repeated because the machine was starved")
        for line in RETRIES:
            terminalreporter.line(line)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A module that imports `local_stack` need not mark itself, nor one whose folder is all about stacks."""
    for item in items:
        if hasattr(item.module, "local_stack") or item.path.parent.name in ("bench", "console"):
            item.add_marker("realtime")
    if not config.getoption("thorough"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except Unavailable as why:
        pytest.skip(str(why))


@pytest.fixture(scope="session", autouse=True)
def children_hear_signals():
    """A child inherits an ignored signal, as under `nohup`, but not a handler."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session", autouse=True)
def lsl_on_loopback(tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "lsl_api.cfg"
    path.write_text(LSL_LOOPBACK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(path))
        patch.delenv("GAITLOOP_LSL_PEERS", raising=False)
        yield


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("GAITLOOP_TEST_DATA")
    if not folder:
        pytest.skip("set GAITLOOP_TEST_DATA to the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture
def simulation(tmp_path):
    running = Simulation(tmp_path)
    yield running
    running.close()


@pytest.fixture
def rest_rig(tmp_path):
    """Starts a `RestRig` with these settings."""
    from support.rest_rig import RestRig

    rigs = []

    def start(**settings):
        rigs.append(RestRig(tmp_path, **settings))
        return rigs[-1]

    yield start
    for rig in rigs:
        rig.close()
