import math

import pytest

from opfdash.formats.matpower.script import read_script


def value(text):
    return read_script(text).fields["a"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("[1 2; 3 4]", [[1, 2], [3, 4]]),
        ("[1, 2,\n3 ,4;;\n]", [[1, 2], [3, 4]]),
        ("[1 ... 9 9\n 2]", [[1, 2]]),
        ("[1 2...\n 3]", [[1, 2, 3]]),
        ("[1 2 % 9; 9]\n% 8 8\n3 4]", [[1, 2], [3, 4]]),
        ("[1\n%{\n9\n %{\n9\n %}\n9\n%}\n2]", [[1], [2]]),
        ("[1 -2 +3]", [[1, -2, 3]]),
        ("[1 - 2, 1-2, 1- 2, (1 -2)]", [[-1, -1, -1, -1]]),
        ("[1 -2 * 3 pi (4)]", [[1, -6, math.pi, 4]]),
        ("[-2^2 2^-1 2^3^2 8/4/2 --1]", [[-4, 0.5, 64, 1, 1]]),
        ("[1e3 1.E-2 .5 5. 2d1]", [[1000, 0.01, 0.5, 5, 20]]),
        ("[Inf -Inf 12/sqrt(16)]", [[math.inf, -math.inf, 3]]),
        ("1./[2 4]", [[0.5, 0.25]]),
        ("[1 2]'", [[1], [2]]),
    ],
)
def test_matrices_are_read_as_matlab_reads_them(source, expected):
    assert value(f"mpc.a = {source};").tolist() == expected


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("mpc.a = [mpc.a; 5 6];", [[1, 2], [3, 4], [5, 6]]),
        ("mpc.a = [mpc.a, zeros(size(mpc.a, 1), 1)];", [[1, 2, 0], [3, 4, 0]]),
        ("mpc.a(end+1, :) = mpc.a(end, :) * 2;", [[1, 2], [3, 4], [6, 8]]),
        ("mpc.a(end + 1, 1) = 9;", [[1, 2], [3, 4], [9, 0]]),
        ("mpc.a(1, :) = [];", [[3, 4]]),
        ("mpc.a(:, end) = [ ];", [[1], [3]]),
        ("mpc.a(mpc.a(:, 1) == 3 | mpc.a(:, 2) < 0, :) = [];", [[1, 2]]),
        ("k = find(mpc.a(:, 1) ~= 3); mpc.a(k, 2) = 0;", [[1, 0], [3, 4]]),
        ("mpc.a([true true], 1) = 0;", [[0, 2], [0, 4]]),
        ("mpc.a = mpc.a(end:-1:1, [1 end]);", [[3, 4], [1, 2]]),
        ("mpc.a = [mpc.a(end) mpc.a(2) true+true];", [[4, 3, 2]]),
        ("b = [2 1]; for k = 1:length(b), mpc.a(b(k), 1) = k; end", [[2, 2], [1, 4]]),
        ("for i = 1:2\n for (j = [1 2])\n mpc.a(i, j) = 10*i + j;\n end\nend\nend", [[11, 12], [21, 22]]),
        ("x = []; for k = 0:0.1:0.3, x(end+1) = 1; end; mpc.a = x;", [[1, 1, 1, 1]]),
        ("x = 1; clear x; clc, close all; format long g", [[1, 2], [3, 4]]),
    ],
)
def test_everyday_edits(edit, expected):
    assert value(f"mpc.a = [1 2; 3 4];\n{edit}").tolist() == expected


def test_clear_forgets_and_names_can_be_edited():
    assert not read_script("mpc.a = 1; clear all").fields
    edits = "mpc.a = {'a'; 'b'}; mpc.a{end+1} = 'c'; mpc.a(1) = []; mpc.a = [mpc.a; {'d'}];"
    assert value(edits) == [["b"], ["c"], ["d"]]


def test_text_may_hold_quotes_and_comment_signs():
    cells = value("mpc.a = {'King''s 5% ...]'; \"a;b\"};")
    assert cells == [["King's 5% ...]"], ["a;b"]]


def test_index_functions_bind_by_position_in_matpowers_order():
    names = ", ".join(f"c{k}" for k in range(1, 20))
    assert value(f"[{names}] = idx_brch; mpc.a = [c11 c12 c18 c19];").tolist() == [[11, 14, 12, 13]]


def test_assignments_apply_in_order_and_copy():
    text = "s = [1 2 3; 4 5 6]; mpc.a = s; mpc.a(:, 2:3) = s(:, [3 2]) * 10; s(1, 1) = 9;"
    assert value(text).tolist() == [[1, 30, 20], [4, 60, 50]]


def test_the_function_names_its_struct_and_return_ends_it():
    assert value("function grid = g()\ngrid.a = 1; mpc.a = 2;\nreturn\ngrid.a = 3;").item() == 1


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.a = scale(mpc.a);",
        "eval('mpc.a = 0');",
        "load other",
        "if true, mpc.a = 0; end",
        "for k = 1:2",
        "for k = 2:1, mpc.a = 0; end",
        "for k = 1:10001, end",
        "for k = 1:200, for j = 1:200, end, end",
        "for k = 1:Inf, end",
        "for k = 1:40, mpc.a = [mpc.a; mpc.a]; end",
        "while true, end",
        "clear -regexp a",
        "mpc.a(1, 1) = [];",
        "mpc.a(3, :) = [];",
        "mpc.a(1e6, 1e6) = 1;",
        "mpc.a = zeros(1e5);",
        "mpc.a = 1:1e12;",
        "mpc.a(2) = 1;",
        "mpc.a = mpc.a * mpc.a;",
        "mpc.a = [mpc.a; 5 6 7];",
        "mpc.a += 1;",
        "mpc.a = [1 2i];",
        "mpc.a = [1.2.3];",
        "mpc.a = [1 '2'];",
        "mpc.a = [1 2",
        "mpc.a = 1,5;",
        "mpc(2).a = 1;",
        "[a, b] = other;",
        "end, mpc.a = 0;",
        "%{",
        "mpc.a = " + "(" * 500 + "1" + ")" * 500,
    ],
    ids=lambda statement: statement[:30],
)
def test_anything_else_is_refused_with_its_line(statement, refusal):
    text = f"function mpc = c\nmpc.a = [1 2\n3 4];\n{statement}\n"
    assert refusal(read_script, text).startswith("line 4: ")


def test_every_ragged_row_is_named(refusal):
    lines = refusal(read_script, "mpc.a = [1 2\n3\n4 5\n6 0,5\n7 8];").splitlines()
    assert [line.partition(":")[0] for line in lines] == ["line 2", "line 4"]


def test_endless_arithmetic_is_cut_off(refusal):
    text = "mpc.a = [" + ("1 " * 500 + ";") * 500 + "];" + "mpc.a = mpc.a * 2;" * 1000
    assert "more data or arithmetic" in refusal(read_script, text)
