"""An equation, or a block of them, in the forms that the tests start from."""
