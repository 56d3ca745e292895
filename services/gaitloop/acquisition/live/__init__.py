"""From amplifiers, whatever their library, to streams on one time base."""
