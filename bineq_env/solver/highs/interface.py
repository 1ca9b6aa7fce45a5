"""The only module that talks to HiGHS."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np
from scipy import sparse

from bineq_env.errors import SolverError

Status = Literal["optimal", "stopped", "infeasible", "unbounded"]

# On small programs these features cost more than the whole tree search.
PLAIN_BRANCHING: Mapping[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}

# Tried in turn, each from a cold start, when HiGHS cannot tell. At scarcity prices rounding can exceed its tolerances.
_REMEDIES: tuple[Mapping[str, Any], ...] = (
    {},
    {"presolve": "off"},
    {"presolve": "off", "simplex_scale_strategy": 0},
    {"presolve": "off", "primal_feasibility_tolerance": 1e-5},
)

_MODEL: Any = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _MODEL.kOptimal: "optimal",
    _MODEL.kModelEmpty: "optimal",
    _MODEL.kInfeasible: "infeasible",
    _MODEL.kUnboundedOrInfeasible: "infeasible",
    _MODEL.kUnbounded: "unbounded",
    _MODEL.kTimeLimit: "stopped",
    _MODEL.kIterationLimit: "stopped",
    _MODEL.kObjectiveBound: "stopped",
    _MODEL.kSolutionLimit: "stopped",
    _MODEL.kInterrupt: "stopped",
    _MODEL.kHighsInterrupt: "stopped",
}


@dataclass(frozen=True)
class Program:
    """Minimise cost . x + offset, with lower <= x <= upper and row_lower <= matrix x <= row_upper."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    integer: np.ndarray | None = None
    offset: float = 0.0

    def with_rows(self, matrix: Any, lower: np.ndarray, upper: np.ndarray) -> "Program":
        """`matrix` may leave out the last columns."""
        rows = sparse.csr_array(matrix)
        rows = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(lower), len(self.cost)))
        return replace(
            self,
            matrix=sparse.csc_array(sparse.vstack([self.matrix, rows])),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_columns(self, matrix: Any, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Program":
        """For an LP. `matrix` may leave out the last rows."""
        new = sparse.csc_array(matrix)
        new = sparse.csc_array((new.data, new.indices, new.indptr), shape=(len(self.row_lower), len(cost)))
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, new], format="csc"),
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
        )


@dataclass(frozen=True, slots=True)
class Solution:
    """The end of a solve. `values` is empty when no feasible point is known, and `duals` for integer programs.

    A dual is the change of the objective per unit of its row's bound. `bound` is a proven lower bound.
    """

    status: Status
    objective: float
    bound: float
    values: np.ndarray
    duals: np.ndarray

    @property
    def found(self) -> bool:
        return self.objective < np.inf


_new_solver: Any = highspy.Highs


class Highs:
    """A program loaded into the solver. Changes keep the last basis, until `forget`.

    It always runs on one thread, because a process that has used more cannot be forked.
    """

    def __init__(self, program: Program, options: Mapping[str, Any] | None = None) -> None:
        self._highs = _new_solver()
        self._is_mip = program.integer is not None and bool(program.integer.any())
        self.configure({"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **(options or {})})
        matrix = program.matrix
        rows, columns = matrix.shape
        integer = np.zeros(columns) if program.integer is None else program.integer
        self._check(
            self._highs.passModel(
                *(columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)),
                *(program.offset, program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
                *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
                integer.astype(np.int32),
            )
        )

    def configure(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS rejects the option {name}={value!r}. Upgrade the package highspy.")

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def set_costs(self, columns: np.ndarray, cost: np.ndarray) -> None:
        self._check(self._highs.changeColsCost(len(columns), columns, cost))

    def add_rows(self, matrix: Any, lower: np.ndarray, upper: np.ndarray) -> None:
        rows = sparse.csr_array(matrix)
        self._check(self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data))

    def add_columns(self, matrix: Any, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        new = sparse.csc_array(matrix)
        self._check(self._highs.addCols(len(cost), cost, lower, upper, new.nnz, new.indptr, new.indices, new.data))

    def forget(self) -> None:
        """Drop the basis, so that the next solve does not depend on earlier ones."""
        self._highs.clearSolver()

    def basis(self) -> np.ndarray:
        """The basic variables of the last LP: a column's index, or -1 - index for a row."""
        return np.asarray(self._highs.getBasicVariables()[1])

    def solve(
        self,
        seconds: float = np.inf,
        start: tuple[np.ndarray, np.ndarray] | None = None,
        should_stop: Callable[[float, float], bool] | None = None,
    ) -> Solution:
        """Solve within `seconds`, from the (columns, values) of `start`.

        `should_stop(objective, bound)` is polled during the solve. Integer programs, and LPs with `should_stop`,
        answer to Ctrl-C at once.
        """
        highs = self._highs
        # An LP's clock runs on from earlier solves.
        highs.setOptionValue("time_limit", max(seconds, 1e-3) + (0.0 if self._is_mip else highs.getRunTime()))
        if start is not None:
            highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))
        if self._is_mip or should_stop:
            with self._watched(should_stop):
                status = self._run()
        else:
            status = self._run()
        return self._solution(status)

    def _run(self) -> Status:
        highs = self._highs
        highs.run()
        status = _STATUS.get(highs.getModelStatus())
        for remedy in _REMEDIES[: 2 if self._is_mip else None]:
            if status is not None:
                return status
            highspy.Highs.resetGlobalScheduler(True)  # other code may have fixed the process's thread count
            usual = {name: highs.getOptionValue(name)[1] for name in remedy}
            self.configure(remedy)
            highs.clearSolver()
            highs.run()
            status = _STATUS.get(highs.getModelStatus())
            self.configure(usual)
        if status is None:
            raise SolverError(
                f"HiGHS ended with {highs.modelStatusToString(highs.getModelStatus())!r}. "
                "Look for numbers of very different sizes in the input."
            )
        return status

    def _solution(self, status: Status) -> Solution:
        highs, nothing = self._highs, np.empty(0)
        if status in ("infeasible", "unbounded"):
            return Solution(status, np.inf, np.inf if status == "infeasible" else -np.inf, nothing, nothing)
        if not self._is_mip:
            if status == "stopped":
                return Solution(status, np.inf, -np.inf, nothing, nothing)
            point, objective = highs.getSolution(), highs.getObjectiveValue()
            return Solution(status, objective, objective, np.array(point.col_value), np.array(point.row_dual))
        info = highs.getInfo()
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -np.inf
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution(status, np.inf, bound, nothing, nothing)
        return Solution(status, info.objective_function_value, bound, np.array(highs.getSolution().col_value), nothing)

    @contextmanager
    def _watched(self, should_stop: Callable[[float, float], bool] | None) -> Iterator[None]:
        """Poll `should_stop`, and carry exceptions past HiGHS, which would swallow them."""
        raised: list[BaseException] = []

        def poll(event: Any) -> None:
            out = event.data_out
            known = (out.mip_primal_bound, out.mip_dual_bound) if self._is_mip else (np.inf, -np.inf)
            try:
                stop = bool(raised) or bool(should_stop and should_stop(*known))
            except BaseException as error:
                raised.append(error)
                stop = True
            event.interrupt(stop)

        highs = self._highs
        hooks = [highs.cbMipInterrupt] if self._is_mip else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
        catch = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if catch:
            signal.signal(signal.SIGINT, lambda *_: raised.append(KeyboardInterrupt()))
        for hook in hooks:
            hook.subscribe(poll)
        try:
            yield
        finally:
            for hook in hooks:
                hook.unsubscribe(poll)
            if catch:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if raised:
            raise raised[0]

    @staticmethod
    def _check(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS rejects the model. Look for numbers of very different sizes in the input.")
