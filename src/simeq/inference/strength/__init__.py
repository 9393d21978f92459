"""Do the instruments identify the equation, and how strongly?"""
