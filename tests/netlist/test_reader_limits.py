import os
import tracemalloc

import pytest

import ladderkit as lk


def tower(levels, copies, leaf):
    calls = (
        f".subckt s{n} a\n" + "".join(f"X{i} a s{n - 1}\n" for i in range(copies)) + ".ends\n"
        for n in range(1, levels + 1)
    )
    return f".subckt s0 a\n{leaf}\n.ends\n{''.join(calls)}X1 a s{levels}\n"


PAST_A_LIMIT = {
    "parts that each make four": (
        tower(5, 10, "\n".join(f"L{i} a 0 1u Rser=1 Rpar=1k Cpar=1p" for i in range(9))),
        "1,000,000 elements",
    ),
    "twelve levels of ten": (tower(12, 10, "R1 a 0 1"), "1,000,000 elements"),
    "twelve empty levels": (tower(12, 10, ""), "limit"),
    "deep nesting": (tower(2000, 1, "R1 a 0 1"), "nested deeper"),
    "a subcircuit in itself": (".subckt s a\nX1 a s\n.ends\nX1 a s", "contains itself"),
    "a file in itself": (".include deck.cir", "includes itself"),
    "a tower of powers": ("R1 a 0 {9**9**9**9}", "too large"),
    "an unused tower of powers": (".param p={9**9**9**9}\nR1 a 0 1", "too large"),
    "a huge exponent": ("R1 a 0 1e999999999", "past the limit"),
    "many digits": ("R1 a 0 " + "9" * 100_000, "too many digits"),
    "a circle of parameters": (".param a={b} b={c} c={a}\nR1 a 0 {a}", "a, b, c refer to each other"),
    "deep brackets": ("R1 a 0 {" + "(" * 5000 + "1" + ")" * 5000 + "}", "nested deeper"),
    "many signs": ("R1 a 0 {" + "-" * 5000 + "1}", "nested deeper"),
    "a function in itself": (".func f(x) {f(x)}\nR1 a 0 {f(1)}", "calls itself"),
    "sweep points": ("R1 a 0 1\n.ac lin 1e12 1 2", "limit of 10,000,000"),
    "points by the decade": ("R1 a 0 1\n.ac dec 1meg 1e-100 1e100", "limit of 10,000,000"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_comes_before_memory_grows(read, name):
    text, message = PAST_A_LIMIT[name]
    tracemalloc.start()
    try:
        with pytest.raises(lk.LadderkitError, match=message):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_functions_that_double_their_work_are_stopped(read):
    doubling = "".join(f".func f{n}(x) {{f{n - 1}(x)+f{n - 1}(x)}}\n" for n in range(1, 60))
    with pytest.raises(lk.LadderkitError, match="too much work"):
        read(f".func f0(x) {{x}}\n{doubling}R1 a 0 {{f59(1)}}")


def test_includes_that_multiply_are_stopped(read, here):
    for level in range(12):
        (here / f"{level}.inc").write_text(f".inc {level + 1}.inc\n" * 10 * (level < 11))
    with pytest.raises(lk.LadderkitError, match="includes are past the limit"):
        read(".inc 0.inc")


def test_a_huge_file_and_a_pipe_are_refused(read, here):
    with (here / "huge.cir").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(lk.LadderkitError, match="64 MB"):
        lk.read_spice("huge.cir")
    os.mkfifo(here / "pipe")
    with pytest.raises(lk.LadderkitError, match="not a regular file"):
        read(".include pipe")


def test_long_chains_of_parameters_and_terms_are_no_limit(read):
    chain = "".join(f".param p{n}={{p{n + 1}+1}}\n" for n in range(3000))
    assert read(f"{chain}.param p3000={{{'+'.join('1' * 3000)}}}\nR1 a 0 {{p0}}").element("R1").value == 6000
