import pytest


@pytest.fixture(autouse=True, scope="session")
def _a_cache_of_their_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PDESPEC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
