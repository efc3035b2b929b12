"""Classifiers that scikit-learn fits and NumPy runs, so that a model holds arrays and no pickle."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...protocols.messages import Floats

Arrays = Mapping[str, NDArray[Any]]
Classes = NDArray[np.integer[Any]]

NEIGHBOURS = 5
TREES = 100


class Learner(NamedTuple):
    fit: Callable[[Floats, Classes], dict[str, NDArray[Any]]]
    probabilities: Callable[[Arrays, Floats], Floats]  # of one example


def _fit_svm(features: Floats, classes: Classes) -> dict[str, NDArray[Any]]:
    """One RBF machine for each class against the rest, on shared support vectors."""
    from sklearn.svm import SVC

    gamma = 1 / (features.shape[1] * (features.var() or 1.0))
    weights, biases = np.zeros((classes.max() + 1, len(features))), []
    for label, row in enumerate(weights):
        machine: Any = SVC(gamma=gamma, class_weight="balanced")  # pyright: ignore[reportArgumentType]
        machine.fit(features, classes == label)
        row[machine.support_] = machine.dual_coef_[0]
        biases.append(machine.intercept_[0])
    support = weights.any(axis=0)
    return {
        "svm_vectors": features[support],
        "svm_weights": weights[:, support],
        "svm_biases": np.array(biases),
        "svm_gamma": np.array(gamma),
    }


def _run_svm(arrays: Arrays, example: Floats) -> Floats:
    kernel = np.exp(-arrays["svm_gamma"] * np.sum((arrays["svm_vectors"] - example) ** 2, axis=1))
    margins = arrays["svm_weights"] @ kernel + arrays["svm_biases"]
    odds = np.exp(margins - margins.max())
    return odds / odds.sum()


def _fit_forest(features: Floats, classes: Classes) -> dict[str, NDArray[Any]]:
    """The nodes of all trees in one table. A leaf is its own child."""
    from sklearn.ensemble import RandomForestClassifier

    forest: Any = RandomForestClassifier(TREES, class_weight="balanced", random_state=0)
    trees = [estimator.tree_ for estimator in forest.fit(features, classes).estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        pairs = np.stack([tree.children_left, tree.children_right], axis=1)
        children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
    return {
        "forest_roots": roots,
        "forest_children": np.concatenate(children),
        "forest_features": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        "forest_thresholds": np.concatenate([tree.threshold for tree in trees]),
        "forest_shares": np.concatenate([tree.value[:, 0] for tree in trees]),
    }


def _run_forest(arrays: Arrays, example: Floats) -> Floats:
    nodes, values = arrays["forest_roots"], example.astype(np.float32)  # as scikit-learn compares
    while True:
        right = values[arrays["forest_features"][nodes]] > arrays["forest_thresholds"][nodes]
        deeper = arrays["forest_children"][nodes, right.astype(np.intp)]
        if not np.any(deeper > nodes):
            return arrays["forest_shares"][nodes].mean(axis=0)
        nodes = np.maximum(deeper, nodes)  # so that not even a damaged table can loop


def _fit_knn(features: Floats, classes: Classes) -> dict[str, NDArray[Any]]:
    return {"knn_examples": features, "knn_classes": np.eye(classes.max() + 1)[classes]}


def _run_knn(arrays: Arrays, example: Floats) -> Floats:
    distances = np.sum((arrays["knn_examples"] - example) ** 2, axis=1)
    return arrays["knn_classes"][np.argsort(distances)[:NEIGHBOURS]].mean(axis=0)


LEARNERS = {
    "svm": Learner(_fit_svm, _run_svm),
    "forest": Learner(_fit_forest, _run_forest),
    "knn": Learner(_fit_knn, _run_knn),
}
