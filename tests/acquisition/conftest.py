import pytest

from support.amplifiers import LSL_LOOPBACK, AcquisitionRig


@pytest.fixture(autouse=True)
def lsl_on_loopback(tmp_path_factory, monkeypatch):
    path = tmp_path_factory.getbasetemp() / "lsl_api.cfg"
    if not path.exists():
        path.write_text(LSL_LOOPBACK)
    monkeypatch.setenv("LSLAPICFG", str(path))
    monkeypatch.delenv("GAITLOOP_LSL_PEERS", raising=False)


@pytest.fixture
def acquisition(simulation):
    return AcquisitionRig(simulation)
