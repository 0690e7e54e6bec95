"""The first home of four names, kept for programs that import them. Use ``reverselog``."""

from reverselog import SuiteResult, record, run_suite, verify_result

__all__ = ["SuiteResult", "record", "run_suite", "verify_result"]
