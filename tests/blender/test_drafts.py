"""Work that is done in steps or on a thread gives what it gives at once."""

import sys
import threading

import bpy
import pytest

from pliant.engine.graph import kinds
from pliant.engine.graph.json_format import to_json
from pliant.node_tree import background, changes, convert, refresh
from pliant.node_tree.results.drafts import DraftSteps, Unfinished


def test_a_slow_step_is_given_up_and_then_not_repeated():
    steps, may_end, calls = DraftSteps(), threading.Event(), []

    def work():
        calls.append(may_end.wait(60))
        return len(calls)

    with steps.hurried(), pytest.raises(Unfinished):
        steps.result("mesh", "first", work)
    assert steps.is_running()
    may_end.set()
    assert steps.result("mesh", "first", work) == 1 and not steps.is_running()
    assert steps.result("mesh", "second", work) == 2


def test_overlapping_threads_leave_the_switch_interval_as_it_was():
    usual, ends, futures = sys.getswitchinterval(), [threading.Event(), threading.Event()], []
    for end in ends:
        began = threading.Event()
        futures.append(background.started(lambda began=began, end=end: began.set() or end.wait(60)))
        began.wait(60)
    for end, future in zip(ends, futures, strict=True):
        assert sys.getswitchinterval() < usual
        end.set()
        future.result()
    assert sys.getswitchinterval() == usual


@pytest.mark.parametrize(("preset", "on_surfaces"), [("cup", False), ("tartan", False), ("tartan", True)])
def test_a_tree_that_is_prepared_in_steps_is_whole_and_shows_nothing_yet(preset, on_surfaces):
    expected, images = convert.new_tree(kinds.preset(preset), "At Once"), len(bpy.data.images)
    tree, steps = convert.begun_tree(kinds.preset(preset), "In Steps")
    with changes.unmarked():
        assert len(list(steps)) > len(expected.nodes)
        list(refresh.preparing(tree, on_surfaces))
    assert to_json(convert.graph_of(tree)) == to_json(convert.graph_of(expected))
    assert not tree.users and len(bpy.data.images) == images and refresh.last_drawn(tree) is None
