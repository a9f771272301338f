import jax
import pytest

from privlava_pg.backend import fitting, sampling, warmup


@pytest.mark.parametrize(
    ("module", "name"), [(fitting, "descend"), (sampling, "rake"), (sampling, "draw")]
)
def test_each_kernel_lowers_for_cuda_with_no_call_to_the_host(monkeypatch, module, name):
    kernel, calls = getattr(module, name), []
    monkeypatch.setattr(module, name, lambda *args: calls.append(args) or kernel(*args))
    warmup.exercise(3)
    exported = jax.export.export(kernel, platforms=["cuda"])(*calls[0])
    assert exported.platforms == ("cuda",)
    assert "stablehlo.while" in exported.mlir_module()
    assert "callback" not in exported.mlir_module()
