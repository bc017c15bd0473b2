from .._common.budget import Budget as Deadline

NO_DEADLINE = Deadline()
