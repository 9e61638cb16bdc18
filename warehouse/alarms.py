"""Following each entity's recession alarms from run to run."""

from duckdb import DuckDBPyConnection

from cyclescope.warehouse import rows

_TABLE = "intermediate.alarm_states"
# As in a backtest, a probability raises its alarm at 0.66 and ends it under 0.33. A thin reading changes nothing.
_STATES = f"""
    with latest as (
        from marts.latest_readings
        anti join marts.withheld using (index_name, entity)
        left join marts.probabilities using (index_name, entity, date)
    ),

    lasting as (select distinct index_name, entity, true as is_lasting from marts.recessions where trough is null),

    measured as (
        select index_name, entity, thin, 'recession' as rule, probability from latest where probability is not null
        union all
        select index_name, entity, thin, 'contracting', contracting from latest where contracting is not null
        union all
        select index_name, entity, thin, 'dated', null from latest where probability is null
    )

    select
        index_name, entity, rule,
        case
            when thin then coalesce(earlier.is_on, false)
            when rule = 'dated' then coalesce(is_lasting, false)
            else measured.probability >= if(earlier.is_on, 0.33, 0.66)
        end as now_on,
        measured.probability,
        if(now_on != earlier.is_on, ?, changed_run_id) as changed_run_id
    from measured
    left join lasting using (index_name, entity)
    left join {_TABLE} as earlier using (index_name, entity, rule)
"""


def track_alarms(connection: DuckDBPyConnection, run_id: object) -> None:
    rows.replace(connection, _TABLE, rows.query(connection, _STATES, run_id).rename({"now_on": "is_on"}))
