"""
Reading data files as their sources wrote them.

``reader`` runs the steps. ``source`` gives bytes or text, and ``foreign`` refuses other programs'
files. ``text`` and ``grids`` split them into cells. ``table`` finds the rows of data, with
``across``, ``header`` and ``lengths``. ``frame`` turns them into dates and, with ``numbers``,
floats.

There are two short cuts. ``clean`` hands a plain CSV file to pandas. For any other large text,
``bulk`` runs the steps on a sample of rows, which ``survey`` chooses, and converts the rest alike.

Throughout, ``name`` is the file as messages call it, and ``notes`` collects the sentences of the
one warning that says what was skipped or assumed.
"""
