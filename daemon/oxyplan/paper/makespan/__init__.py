"""The paper's schedules of the steel shop: the least makespan plus waiting."""
