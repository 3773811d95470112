import pytest

import unmask
from unmask_widgets import DetectPanel
from unmask_widgets.parts.wording import in_plain_words


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        (
            "It has two readings. Set dayfirst=True or dayfirst=False.",
            "It has two readings. Set “Day first” to yes or no.",
        ),
        (
            "It may be a mark; if so, set missing='-999'.",
            "It may be a mark; if so, set “Missing mark” to '-999'.",
        ),
        (
            "It takes no regressors. Leave out exog, or use unmask.ARIMA.",
            "It takes no regressors. Leave out the regressors, or use the ARIMA model.",
        ),
        (
            "It stopped. Pass engine=unmask.engines.Local(max_rounds=...) with more.",
            "It stopped. Raise “Most rounds”.",
        ),
        ("That is a near miss; accept() takes it in.", "That is a near miss; Accept takes it in."),
        (
            "They are uneven. Give a step; or pass the values (data.to_numpy()).",
            "They are uneven. Give a step.",
        ),
        ("It is too short. Use result.check for new rows. Or wait.", "It is too short. Or wait."),
    ],
)
def test_keywords_become_labels_and_code_is_left_out(message, plain):
    assert in_plain_words(message) == plain


@pytest.mark.parametrize(
    "message",
    [
        "result.csv: Column 'max_order=3, f()' holds \"unmask.VAR()\". It is left out: see data.csv.",
        "The outliers' tests, and the series' own, are sound for net_sales and log(price).",
    ],
)
def test_the_users_own_text_stays(message):
    assert in_plain_words(message) == message


def test_no_setting_of_any_model_or_engine_is_labelled_by_its_keyword(use):
    user = use(DetectPanel([0.3, -1.2, 0.4], model=unmask.Process()))
    user.press("Settings")
    form, labels = user.panel._controls.model_form, set()
    for owner in (
        *unmask.model_families().values(),
        *(getattr(unmask.engines, name) for name in dir(unmask.engines)),
    ):
        form.edit(owner, {})
        assert len({control.description for control in form.fields.values()}) == len(form.fields)
        labels |= {control.description for control in form.fields.values()}
    assert len(labels) > 50 and not [label for label in labels if "_" in label or not label[0].isupper()]
