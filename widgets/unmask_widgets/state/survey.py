"""The outliers of every series in a collection, gathered as they are found."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import unmask
from unmask.presentation import Observations, stacked_outliers
from unmask_widgets.state.collection import Collection
from unmask_widgets.state.recipe import Recipe
from unmask_widgets.state.stretch import Stretch


class Survey:
    """`options` and `stretch` hold for every series, but those with a recipe of their `own`."""

    def __init__(
        self, collection: Collection, options: dict[str, Any], stretch: Stretch | None = None
    ) -> None:
        self.collection, self.options, self.stretch = collection, options, stretch or Stretch()
        self.own: dict[int, Recipe] = {}
        self._answers: dict[int, unmask.Result | str | None] = {}
        """None stands for one of the `given` results, until it is asked for."""
        self.revision = 0
        """Rises with every change to the answers."""
        self._fresh: dict[int, unmask.Result] = {}
        self._stacked = stacked_outliers(())
        self.given = None if options or stretch else collection.results
        """Results that came ready made."""
        if self.given is not None:
            self._answers, self._stacked = dict.fromkeys(range(len(self))), stacked_outliers(self.given)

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

    def common(self, number: int) -> Recipe:
        """Return a series' recipe, less the user's decisions about it."""
        return replace(Recipe.opening(self.collection.member(number), self.options), stretch=self.stretch)

    def recipe(self, number: int) -> Recipe:
        return self.own.get(number) or self.common(number)

    def observations(self, number: int) -> Observations | None:
        """Return a series, searched or not, or None if its data cannot be used."""
        try:
            return Observations(self.result(number) or self.recipe(number).data.value)
        except unmask.InputError:
            return None

    def under(self, recipe: Recipe) -> "Survey":
        """Return a new survey, with the settings of this recipe for the first series. Decisions stay."""
        original = Recipe.opening(recipe.source, {})
        survey = Survey(self.collection, recipe.changes_from(original), recipe.stretch)
        for number, own in self.own.items():
            own = own.folded(self.result(number))
            before, now = self.common(number), survey.common(number)
            stretch = now.stretch if own.stretch == before.stretch else own.stretch
            survey.own[number] = replace(own, options=now.options | own.changes_from(before), stretch=stretch)
            survey.forget(number)
        return survey

    def adopt(self, number: int, recipe: Recipe, result: unmask.Result) -> None:
        """Take what the tabs show of a series."""
        common = self.common(number)
        self.own[number] = recipe
        if (
            not (recipe.steps or recipe.changes_from(common))
            and recipe.stretch == common.stretch
            and recipe.takes_every_variable
        ):
            del self.own[number]
        self._answers[number] = self._fresh[number] = result
        self.revision += 1

    def forget(self, number: int) -> None:
        """Have a series searched again."""
        self._answers.pop(number, None)
        self._stacked = self._stacked[self._stacked["number"] != number]

    def gather(self) -> Iterator[None]:
        """Do what is left to do, pausing after each series."""
        for number in range(len(self)):
            if number not in self._answers:
                try:
                    result = self.recipe(number).run()
                except Exception as error:  # One series must not cost the others their results.
                    reason = str(error) if isinstance(error, unmask.InputError) else repr(error)
                    self._answers.setdefault(number, reason)
                else:
                    # The tabs may have answered meanwhile, with the user's decisions.
                    if self._answers.setdefault(number, result) is result:
                        self._fresh.setdefault(number, result)
                self.revision += 1
                yield

    def flags(self) -> pd.DataFrame:
        """Return every outlier so far, with the `number` of its series."""
        fresh = {number: self._fresh.pop(number) for number in list(self._fresh)}
        if fresh:
            kept = self._stacked[~self._stacked["number"].isin(fresh)]
            added = stacked_outliers(fresh.values())
            added["number"] = np.array(list(fresh))[added["number"].to_numpy(int)]
            self._stacked = pd.concat(
                [each for each in (kept, added) if len(each)] or [kept], ignore_index=True
            )
        return self._stacked
