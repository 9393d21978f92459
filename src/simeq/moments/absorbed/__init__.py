"""Fixed effects and slopes that are taken out without their dummies being formed."""
