"""The radios of these tests: a mock `gnuradio.uhd`, and one SoapySDR driver that plays a file."""

import os
import subprocess
import sys
from pathlib import Path

import gnuradio
import mock_uhd
import pytest


@pytest.fixture(autouse=True)
def no_real_radio(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", mock_uhd)
    monkeypatch.setattr(gnuradio, "uhd", mock_uhd, raising=False)
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))  # Where it looks for installed drivers.
    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def driver_folder(tmp_path_factory):
    prefixes = [Path(sys.base_prefix), Path("/usr/local"), Path("/usr")]
    prefix = next((p for p in prefixes if (p / "include/SoapySDR/Device.hpp").exists()), None)
    if prefix is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("SoapySDR's headers are missing; install libsoapysdr-dev")
    folder = tmp_path_factory.mktemp("soapy")
    compiler = os.environ.get("CXX", "c++")
    options = ["-std=c++17", "-shared", "-fPIC", f"-I{prefix}/include", f"-L{prefix}/lib"]
    source = Path(__file__).with_name("file_driver.cc")
    subprocess.run([compiler, *options, source, "-lSoapySDR", "-o", folder / "file.so"], check=True)
    return folder


@pytest.fixture
def soapy(no_real_radio, driver_folder, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(driver_folder))
