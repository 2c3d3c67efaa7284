import shutil

import pytest


@pytest.fixture
def needs():
    def require(*tools):
        for tool in tools:
            if not shutil.which(tool):
                pytest.skip(f"needs {tool}")

    return require


@pytest.fixture(params=["myhdl", "icarus"])
def simulator(request, needs):
    if request.param == "icarus":
        needs("iverilog")
    return request.param
