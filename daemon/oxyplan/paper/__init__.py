"""The paper, whole and exact: its model, its studies and its makespan schedules."""
