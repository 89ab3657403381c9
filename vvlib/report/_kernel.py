"""An IPython kernel that ends when the process that started it does, however that ends."""

from vvlib.lifetime import leave_with_parent

if __name__ == "__main__":
    from ipykernel.kernelapp import launch_new_instance

    leave_with_parent()
    launch_new_instance()
