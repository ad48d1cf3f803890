import pytest

from statsmodels_volext.numerics.alignment import aligned_zeros


@pytest.mark.parametrize("shape", [(1,), (3, 8), (2, 5, 7)])
def test_work_space_starts_on_a_cache_line(shape):
    for space in [aligned_zeros(*shape) for _ in range(20)]:
        assert space.ctypes.data % 64 == 0
        assert space.shape == shape
        assert not space.any()
