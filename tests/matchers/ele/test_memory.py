import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from recognizer.matchers.ele.memory import ABSENT, ROOT, Memory, follow, son


def learnt(*words, depth=3):
    memory = Memory(depth)
    for word in words:
        memory.learn(word.encode())
    return memory


def names(tree):
    spelt = [""]
    for node in range(len(tree.objects)):
        spelt += [spelt[node] + chr(item) for item in tree.objects[tree.first_son[node] : tree.first_son[node + 1]]]
    return spelt


def counts(memory):
    tree = memory.tree()
    totals = [part.sum() for part in np.split(tree.seen.counts, tree.seen.first[1:-1])]
    return dict(zip(names(tree)[1:], totals[1:], strict=True))


def test_mississippi_is_figure_2():
    assert counts(learnt("MISSISSIPPI")) == {
        **{"M": 1, "I": 4, "S": 4, "P": 2},
        **{"MI": 1, "IS": 2, "SS": 2, "SI": 2, "IP": 1, "PP": 1, "PI": 1},
        **{"MIS": 1, "ISS": 2, "SSI": 2, "SIS": 1, "SIP": 1, "IPP": 1, "PPI": 1},
    }
    tree = learnt("MISSISSIPPI").tree()
    assert names(tree)[tree.shorter[names(tree).index("SIS")]] == "IS"


def test_the_search_drops_only_as_much_context_as_it_must(monkeypatch):
    monkeypatch.setattr("recognizer.matchers.ele.memory.son", son.py_func)
    tree, node, visited = learnt("MISSISSIPPI").tree(), ROOT, []
    for letter in b"SISPIXM":
        node = follow.py_func(tree, node, letter)
        visited.append(names(tree)[node])
    assert visited == ["S", "SI", "SIS", "P", "PI", "", "M"]


def test_pruning_drops_the_rarest():
    memory = learnt("MISSISSIPPI")
    memory.prune(8)
    assert set(counts(memory)) == {"I", "S", "P", "IS", "SS", "SI", "ISS", "SSI"}


words = st.text("abc", max_size=8)


@given(words, words)
def test_unlearning_undoes_learning(kept, dropped):
    memory = learnt(kept, dropped)
    memory.unlearn(dropped.encode())
    assert counts(memory) == counts(learnt(kept))


@given(words, words)
def test_unlearning_what_was_never_learnt_leaves_a_sound_tree(known, unknown):
    memory = learnt(known)
    memory.unlearn(unknown.encode())
    tree = memory.tree()
    spelt = names(tree)
    assert tree.shorter[ROOT] == ABSENT
    assert [spelt[link] for link in tree.shorter[1:]] == [name[1:] for name in spelt[1:]]
    assert all(count > 0 for count in counts(memory).values())
