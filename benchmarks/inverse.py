"""Time the inverse questions at 15 digits, for claims with three phases. The first line includes all setting up."""

import time

import symruin as sr


def main() -> None:
    model = sr.CramerLundberg(sr.Erlang(3, rate=3), intensity=1, premium_rate=1.1)
    for question, arguments in [
        (model.capital_for, (0.01, 40)),
        (model.capital_for, (0.01,)),
        (model.premium_rate_for, (0.01, 10, 40)),
        (model.ruin_time_quantile, (10, 0.5)),
    ]:
        start = time.process_time()
        value = question(*arguments)
        call = f"{question.__name__}({', '.join(map(str, arguments))})"
        print(f"{call:32} {value}  {time.process_time() - start:.2f} s of CPU")


if __name__ == "__main__":
    main()
