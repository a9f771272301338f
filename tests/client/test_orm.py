"""An application's models, pointed at a mirror."""

import pytest
import sqlalchemy
from sqlalchemy import orm

from privlava_pg import Client, mirror_engine


class Base(orm.DeclarativeBase):
    pass


class Pet(Base):
    __tablename__ = "pet"
    name: orm.Mapped[str] = orm.mapped_column(primary_key=True)


class QualifiedPet(Base):
    __tablename__ = "pet"
    __table_args__ = ({"schema": "public"},)
    name: orm.Mapped[str] = orm.mapped_column(primary_key=True)


@pytest.fixture
def engine(cluster, connection):
    connection.execute("""
        CREATE TABLE pet AS SELECT 'real' AS name;
        CREATE SCHEMA "Mirror's"; CREATE TABLE "Mirror's".pet AS SELECT 'synthetic' AS name""")
    made = sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: cluster.connect(connection.info.dbname, autocommit=False),
        pool_size=1,
    )
    yield made
    made.dispose()


@pytest.mark.parametrize(
    "query",
    [
        sqlalchemy.select(Pet.name),
        sqlalchemy.select(QualifiedPet.name),
        sqlalchemy.text("SELECT name FROM pet"),
    ],
)
def test_the_mirror_engine_reads_the_mirror_and_leaves_the_original_alone(engine, query):
    with orm.Session(mirror_engine(engine, target="Mirror's")) as session:
        assert session.scalar(query) == "synthetic"
        session.commit()
        assert session.scalar(query) == "synthetic"
    with orm.Session(engine) as session:
        assert session.scalar(query) == "real"


def test_a_client_on_an_engine_commits_and_returns_its_connection(engine, connection):
    connection.execute("DROP SCHEMA privlava CASCADE")
    assert Client(engine).install().startswith("Installed")
    assert "already" in Client(connection).install()
    assert engine.pool.checkedout() == 0


def test_an_engine_of_another_driver_is_refused():
    with pytest.raises(TypeError, match=r"postgresql\+psycopg"):
        Client(sqlalchemy.create_engine("sqlite://"))
