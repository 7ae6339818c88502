"""Work that is done in steps or on a thread gives what it gives at once."""

import sys
import threading

import bpy
import numpy as np
import pytest

from pliant import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.json_format import to_json
from pliant.engine.pattern import render
from pliant.node_tree import background, changes, convert, refresh
from pliant.node_tree.results import patterns
from pliant.node_tree.results.drafts import DraftSteps, Unfinished
from pliant.operators.drag.transform import LiveEdit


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


def test_a_bad_value_that_a_slider_has_passed_leaves_no_error(monkeypatch):
    def slow(pattern, values, window):
        may_end.wait(60)
        if np.array_equal(values, passed):
            raise PliantError("too many shapes")
        return draft_of(pattern, values, window)

    bpy.ops.pliant.add_pattern(preset="dots")
    tree, may_end, draft_of = bpy.data.node_groups[0], threading.Event(), render.draft_of
    refresh.forget()
    monkeypatch.setattr(render, "draft_of", slow)
    convert.set_parameters(tree, {"rotation": 10})
    passed = refresh.compiled(tree)[1]
    refresh._refresh_own(tree, True, None, is_hurried=True)
    convert.set_parameters(tree, {"rotation": 20})
    may_end.set()
    assert not refresh._state_of(tree).steps.is_running(60)
    refresh._refresh_own(tree, True, None, is_hurried=True)
    assert not tree.error


def test_a_drag_starts_from_values_whose_draft_is_unfinished(monkeypatch):
    bpy.ops.pliant.add_pattern(preset="dots")
    tree, may_end, draft_of = bpy.data.node_groups[0], threading.Event(), render.draft_of
    monkeypatch.setattr(render, "draft_of", lambda *given: may_end.wait(60) and draft_of(*given))
    monkeypatch.setattr(patterns, "_QUICK_SECONDS", 0)
    convert.set_parameters(tree, {"rotation": 10})
    refresh._refresh_own(tree, True, None, is_hurried=True)
    assert not refresh.is_current(tree)
    may_end.set()
    LiveEdit(tree)
    assert refresh.is_current(tree)
