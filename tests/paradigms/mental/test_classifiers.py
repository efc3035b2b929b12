import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from neurohelm.paradigms.mental.classifiers import CLASSIFIERS

CLASSES = np.arange(90) % 3
KNOWN, NEW = np.random.default_rng(0).normal(size=(2, 90, 4)) + np.eye(4)[CLASSES]


def ours(name):
    return CLASSIFIERS[name]().fit(KNOWN, CLASSES).predict_proba(NEW)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("forest", RandomForestClassifier(class_weight="balanced", random_state=0)),
        ("knn", KNeighborsClassifier()),
    ],
)
def test_arrays_give_scikit_learns_probabilities(name, theirs):
    np.testing.assert_allclose(ours(name), theirs.fit(KNOWN, CLASSES).predict_proba(NEW))


def test_the_svm_gives_the_softmax_of_scikit_learns_margins():
    theirs = OneVsRestClassifier(SVC(class_weight="balanced")).fit(KNOWN, CLASSES)
    odds = np.exp(theirs.decision_function(NEW))
    np.testing.assert_allclose(ours("svm"), odds / odds.sum(axis=1, keepdims=True))
