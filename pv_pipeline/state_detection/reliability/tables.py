"""The reliability tables. Times to failure are operating hours; repairs are clock hours."""

from pv_pipeline.schema import Table, boolean, day, integer, number, text

_OBSERVED = (
    integer("failures", "Distinct corrective tickets. NULL where no tickets are kept."),
    number("expected_failures", "Failures that the rates predict for the same period."),
    number("mttf_observed_h", "Operating hours per failure. NULL with no failure: see the bound."),
    number("mttf_observed_low_h", "Lower end of its 95 % interval; with no failure, the bound."),
    number("mttf_observed_high_h", "Upper end of its 95 % interval. NULL with no failure."),
    number("mttr_h", "Mean duration of the corrective tickets that have a usable end."),
    number("mttr_low_h", "Lower end of its 95 % interval."),
    number("mttr_high_h", "Upper end of its 95 % interval."),
    number("downtime_h", "Clock hours with such a ticket open. Overlaps count once."),
    number("inherent_availability_pct", "MTTF / (MTTF + MTTR): any failure counts as all down."),
)

RELIABILITY = Table(
    "reliability",
    "Predicted and observed reliability. One row per plant with components or tickets.",
    (
        number("mttf_predicted_h", "Operating hours to the first failure of any component."),
        number("reliability_1y", "Predicted chance of a year with no failure at all."),
        *_OBSERVED,
        day("observed_from", "First day that the tickets are taken to cover."),
        day("observed_to", "Last day that the tickets are taken to cover."),
        number("operating_h", "Operating hours in that period."),
        text("reason", "What was assumed, and why a figure is NULL."),
    ),
    key=(),
)

RELIABILITY_COMPONENTS = Table(
    "reliability_components",
    "Each group of like components: a cut set of the fault tree. Tickets name no variant, so a "
    "component with several has its observed figures on a row with no variant.",
    (
        text("component", "The component; `unspecified` for tickets that name none."),
        text("variant", "A module's technology, or an inverter's kind."),
        integer("count", "How many the plant has. NULL where only tickets name it."),
        number("failure_rate_per_h", "Failures of one unit per operating hour."),
        number("mttf_predicted_h", "Operating hours to the first failure in the group."),
        number("reliability_1y", "Predicted chance that none of the group fails in a year."),
        number("reliability_10y", "Predicted chance that none of the group fails in ten years."),
        number("importance_pct", "The group's share of the plant's predicted failures."),
        *_OBSERVED,
        number("excess_p_value", "Chance of so many failures or more, were the rate right."),
        boolean("excess_failures", "It fails significantly more often than predicted."),
        number("failures_next_year", "Failures to expect in a year, from rate and record."),
        integer("spares_next_year", "Spares that cover the coming year with 95 % probability."),
        integer("check_every_days", "With excess failures: how often to check the group."),
    ),
    key=("component", "variant"),
)

RELIABILITY_CURVE = Table(
    "reliability_curve",
    "Predicted R(t) of the plant and of each component. One row per component and time.",
    (
        text("component", "The component, all variants together. NULL for the whole plant."),
        number("years", "Calendar years from a fully working state."),
        number("reliability", "Chance of no failure by then."),
    ),
    key=("component", "years"),
)

TABLES = (RELIABILITY, RELIABILITY_COMPONENTS, RELIABILITY_CURVE)
