"""The investment case: a plant over its whole life. `batches` runs its years."""
