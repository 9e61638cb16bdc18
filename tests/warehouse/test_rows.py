import duckdb
import polars as pl
import pytest

from cyclescope.warehouse import rows, tables

NAMES = pl.DataFrame({"entity": ["OH"], "name": ["Ohio"]})


@pytest.mark.parametrize(
    "misspelt",
    [
        lambda connection: rows.delete(connection, "marts.entities", index="own"),
        lambda connection: rows.replace(connection, "marts.entities", pl.DataFrame(), index_name="own", entiy="OH"),
        lambda connection: rows.append(connection, "marts.entities", NAMES, index="own"),
        lambda connection: rows.read(connection, "marts.entities", index="own"),
    ],
    ids=["delete", "replace", "append", "read"],
)
def test_a_column_that_the_table_lacks_is_an_error_and_changes_nothing(misspelt):
    with duckdb.connect() as connection:
        connection.execute(f"create schema marts; {tables.tables()['marts.entities'].sql}")
        rows.append(connection, "marts.entities", NAMES, index_name="own")
        with pytest.raises(duckdb.BinderException, match=r'"(index|entiy)"'):
            misspelt(connection)
        assert rows.read(connection, "marts.entities").rows() == [("own", "OH", "Ohio", None)]
