"""The outliers of every series in a collection, gathered as they are found."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations, stacked_outliers
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.review import Review


class Survey:
    """The answers to a `review`, series by series. They go by their numbers in the `collection`."""

    def __init__(self, review: Review) -> None:
        assert review.collection is not None
        self.review, self.collection = review, review.collection
        self._answers: dict[int, unmask.Result | str | None] = {}
        """None stands for one of the `given` results, until it is asked for."""
        self.revision = 0
        """Rises with every change to the answers."""
        self.edition = 0
        """Rises whenever there are series to search again."""
        self._fresh: dict[int, unmask.Result] = {}
        self._stacked = stacked_outliers(())
        self.given = None if review.common.options or review.common.stretch else self.collection.results
        """Results that came ready made."""
        if self.given is not None:
            self._answers, self._stacked = dict.fromkeys(range(len(self))), stacked_outliers(self.given)
            self._forget(self.departures())

    def __len__(self) -> int:
        return len(self.collection.keys)

    @property
    def finished(self) -> bool:
        return self.n_answered == len(self)

    @property
    def n_answered(self) -> int:
        return len(self._answers)

    @property
    def n_failed(self) -> int:
        return sum(isinstance(answer, str) for answer in list(self._answers.values()))

    def answer(self, number: int) -> unmask.Result | str | None:
        """Return a series' result, the reason why there is none, or None if it has not been searched."""
        if self.given is not None and self._answers.get(number, "") is None:
            self._answers[number] = self.given[self.collection.keys[number]]
        return self._answers.get(number)

    def result(self, number: int) -> unmask.Result | None:
        return None if isinstance(answer := self.answer(number), str) else answer

    def results(self) -> dict[int, unmask.Result]:
        return {number: result for number in range(len(self)) if (result := self.result(number))}

    def observations(self, number: int) -> Observations | None:
        """Return a series, searched or not, or None if its data cannot be used."""
        if result := self.result(number):
            return Observations(result)
        return self.review.replay(self.collection.names[number]).preview()

    def departures(self) -> list[int]:
        """Return the series for which the common settings alone do not give the answer."""
        review = self.review
        return self._numbers(review.changed_since(Review(review.source, review.collection, review.common)))

    def following(self, review: Review) -> "Survey":
        """Return the survey of a later review, which keeps the answers that still hold."""
        if review.source is not self.review.source or review.common is not self.review.common:
            return Survey(review)
        changed, self.review = self._numbers(review.changed_since(self.review)), review
        self._forget(changed)
        return self

    def adopt(self, number: int, result: unmask.Result) -> None:
        if self._answers.get(number) is not result:
            self._answers[number] = self._fresh[number] = result
            self.revision += 1

    def gather(self, checkpoint: Callable[[], None]) -> None:
        """Do what is left to do. `checkpoint` may raise, and after that no answer changes."""
        while left := [number for number in range(len(self)) if number not in self._answers]:
            for number in left:
                edition, answer = self.edition, self._search(number)
                with LOCK:
                    checkpoint()
                    # Meanwhile the user may have decided something, or the tabs may have answered.
                    if edition == self.edition and self._answers.setdefault(number, answer) is answer:
                        self._fresh |= {} if isinstance(answer, str) else {number: answer}
                        self.revision += 1

    def flags(self) -> pd.DataFrame:
        """Return every outlier so far, with the `number` of its series."""
        fresh, self._fresh = self._fresh, {}
        if fresh:
            kept = self._stacked[~self._stacked["number"].isin(fresh)]
            added = stacked_outliers(fresh.values())
            added["number"] = np.array(list(fresh))[added["number"].to_numpy(int)]
            self._stacked = pd.concat(
                [each for each in (kept, added) if len(each)] or [kept], ignore_index=True
            )
        return self._stacked

    def _search(self, number: int) -> unmask.Result | str:
        try:
            return self.review.recipe(self.collection.names[number]).run()
        except Exception as error:  # One series must not cost the others their results.
            return in_plain_words(error)

    def _numbers(self, names: set[str] | None) -> list[int]:
        numbers = self.collection.numbers
        return (
            list(range(len(self)))
            if names is None
            else sorted(numbers[name] for name in names & numbers.keys())
        )

    def _forget(self, numbers: list[int]) -> None:
        if not numbers:
            return
        for number in numbers:
            self._answers.pop(number, None)
            self._fresh.pop(number, None)
        self._stacked = self._stacked[~self._stacked["number"].isin(numbers)]
        self.revision, self.edition = self.revision + 1, self.edition + 1
