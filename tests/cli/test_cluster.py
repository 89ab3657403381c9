"""What goes wrong with a cluster. The real one here listens on loopback only."""

import io
import pickle
from pathlib import Path, PureWindowsPath

import pytest

from vvlib._base.errors import InputError, RunFailed
from vvlib.simulate import cluster

distributed = pytest.importorskip("distributed")


def test_paths_from_windows_travel_as_strings():
    class WithoutPaths(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith("pathlib")
            return super().find_class(module, name)

    parcel = cluster._packed({"report": PureWindowsPath(r"C:\work\drop")})
    assert WithoutPaths(io.BytesIO(parcel)).load() == {"report": Path("C:/work/drop")}


def test_tls_without_certificates_names_the_settings(monkeypatch):
    def client(*_, **__):
        raise TypeError("TLS expects a `ssl_context` argument of type ssl.SSLContext")

    monkeypatch.setattr(distributed, "Client", client)
    with pytest.raises(InputError, match="ca-file"):
        next(cluster.each("tls://127.0.0.1:1", abs, [(1, (1,))]))


def test_late_workers_are_used_and_a_lost_scheduler_is_named(monkeypatch):
    packed, pack, notices = [], cluster._packed, []
    monkeypatch.setattr(cluster, "_packed", lambda value: packed.append(value) or pack(value))
    with distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        processes=True,
        n_workers=0,
        threads_per_worker=2,
    ) as local:

        def notice(text):
            notices.append(text)
            local.scale(1)

        tasks = ((k, (k,)) for k in range(10**6))
        results = cluster.each(local.scheduler_address, max, tasks, shared=5.5, warn=notice)
        while len(notices) < 2:
            k, result = next(results)
            assert result == max(k, 5.5)
        assert "no workers" in notices[0] and "2 can now run" in notices[1]
        assert packed.count([5.5]) == 1
    with pytest.raises(RunFailed, match="was lost"):
        list(results)
