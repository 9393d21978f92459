"""Do the instruments agree, and are they needed?"""
