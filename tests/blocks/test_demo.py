import csv

from matplotlib.image import imread


def test_the_demo_leaves_a_table_and_a_plot(glrds_command, tmp_path):
    printed = glrds_command("demo", status=0).stdout
    folder = tmp_path / "glrds-demo"
    table = (folder / "table.txt").read_text()
    assert all(line in printed for line in table.splitlines())
    with (folder / "results.csv").open() as file:
        totals = [row for row in csv.DictReader(file) if not row["user"] and not row["index"]]
    assert {row["bits"] for row in totals} == {str(60 * 1300 * 8 * 2)}
    mse_db = {row["receiver"]: float(row["mse_db"]) for row in totals}
    bound_db = float(table.split()[-2])
    assert bound_db < mse_db["Parametric"] < mse_db["GLRDS"] < bound_db + 3
    learning_db = {line.split()[0]: float(line.split()[-1]) for line in table.splitlines()[3:9]}
    assert list(learning_db) == "GLRDS MSWF AVF EIG RLS Parametric".split()
    assert learning_db["Parametric"] + 3 < learning_db["GLRDS"] < learning_db["RLS"] - 1
    assert imread(folder / "demo.png").std() > 0.05


def test_a_file_in_the_folders_place_is_kept(glrds_command, tmp_path):
    (tmp_path / "glrds-demo").write_text("mine")
    assert "cannot make the folder" in glrds_command("demo", status=2).stderr
    assert (tmp_path / "glrds-demo").read_text() == "mine"
