import gc
import multiprocessing

import pytest

from gui.driving import Driver


@pytest.fixture
def collected_here(qtbot):
    """As in the application: collected in another thread, a Qt object can deadlock the window."""
    gc.disable()
    yield
    gc.collect()
    gc.enable()


@pytest.fixture
def app(collected_here):
    """The main window. An exception in a slot, or a process left behind, fails the test."""
    before = set(multiprocessing.active_children())
    driver = Driver()
    yield driver
    driver.close()
    assert set(multiprocessing.active_children()) <= before
