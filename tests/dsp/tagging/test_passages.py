"""When a pattern of instruments holds."""

from hypothesis import given
from hypothesis import strategies as st

from timbrel.dsp.tagging.detections import merged
from timbrel.dsp.tagging.passages import Pattern, alone

NAMES = st.sampled_from("abcd")
RANGES = st.lists(st.tuples(st.integers(0, 18), st.integers(1, 9)), max_size=3).map(
    lambda pairs: merged([(start, min(20, start + length)) for start, length in pairs])
)
SOME = st.sets(NAMES, max_size=2)


@given(st.dictionaries(NAMES, RANGES), st.builds(Pattern, SOME, SOME, SOME, st.none() | st.sets(NAMES)))
def test_ranges_agree_with_asking_each_second(playing, pattern):
    found = pattern.ranges(playing, 20)
    assert found == merged(found)
    for second in range(20):
        heard = {name for name, ranges in playing.items() if any(start <= second < end for start, end in ranges)}
        perhaps_heard = heard | {name for name, ranges in playing.items() if not ranges}  # added without times
        holds = pattern.required <= heard and not pattern.excluded & perhaps_heard
        holds &= not pattern.any_of or bool(pattern.any_of & heard)
        holds &= pattern.allowed is None or perhaps_heard <= pattern.allowed
        assert holds == any(start <= second < end for start, end in found)


def test_a_name_s_family_does_not_count_against_it_but_its_siblings_do():
    playing = {"violin": [(0, 10)], "strings": [(0, 20)], "cello": [(6, 20)], "piano": [(18, 20)]}
    assert alone("violin").ranges(playing, 20) == [(0, 6)]
    assert alone("strings").ranges(playing, 20) == [(0, 18)]
