"""One set of numbers in the layouts of instruments and programs. The files are model-written."""

import pytest

from legacyfit import InputError, read_table

X = [0, 1, 2, 3, 4, 5, 6, 7]
Y = [5.02, 3.68, 2.77, 2.01, 1.53, 1.09, 0.84, 0.6]


def rows(form, mark="."):
    """Return a line for each point; k counts from 1."""
    lines = (
        form.format(x=x, y=str(y).replace(".", mark), k=x + 1) for x, y in zip(X, Y, strict=True)
    )
    return "".join(line + "\n" for line in lines)


CSV, TSV, BLANK = rows("{x},{y}"), rows("{x}\t{y}"), rows("{x} {y}")
SETTINGS = "".join(f"Setting {k},{k * 1.5}\n" for k in range(300))

# Each has the text, and the headings of x and y; a number chooses a column.
LAYOUTS = {
    "NIST": (
        "Dataset\nData:  1 Response (y)\n   8 Observations\n\n  b1 = 500 250 2.3E+02 2.7E+00\n"
        "  b2 = 0.1 0.5 5.5E-04 7.2E-06\nDegrees of Freedom: 6\n\nData:   y    x\n"
        + rows("   {y}E0   {x}E0"),
        "x",
        "y",
    ),
    "R write.table": ('"t" "v"\n' + rows('"{k}" {x} {y}'), "t", "v"),
    "R write.table, unquoted": ("t v\n" + rows("{k} {x} {y}"), "t", "v"),
    "R write.table, tabs": ('"t"\t"v"\t"note"\n' + rows('"r{k}"\t{x}\t{y}\t""'), "t", "v"),
    "R write.table, commas": ('"t","v"\n' + rows('"{k}",{x},{y}'), "t", "v"),
    "R write.csv2": ('"";"t";"v"\n' + rows('"{k}";{x};{y}', ","), "t", "v"),
    "R names": ('"elapsed.time","v"\n' + CSV, "elapsed_time", "v"),
    "pandas to_csv": (",t,v\n" + rows("{x},{x}.0,{y}"), "t", "v"),
    "pandas printed": (
        "     t     v\n" + rows("{x}  {x}.0  {y}") + "\n[8 rows x 2 columns]\n",
        "t",
        "v",
    ),
    "psql": (" t |  v\n---+------\n" + rows(" {x} | {y}") + "(8 rows)\n", "t", "v"),
    "Oracle": ("  T     V\n--- -----\n" + BLANK + "\n8 rows selected.\n", "T", "V"),
    "MySQL": (
        "+---+---+\n| t | v |\n+---+---+\n" + rows("| {x} | {y} |") + "+---+---+\n",
        "t",
        "v",
    ),
    "Origin": ("Time\tSignal\ns\tmV\n\tsample A\n" + TSV, "time", "signal"),
    "Origin with labels": (
        "Long Name,Time,Signal\nUnits,s,mV\nComments,,first\n" + rows("{k},{x},{y}"),
        "Time",
        "Signal",
    ),
    "units in brackets": ("time signal\n[s] [1/s]\n" + BLANK, "time", "signal"),
    "Prism": ("Dose,Control,,,Treated,,\n" + rows("{x},1.5,2.5,,{y},,"), "Dose", "Treated"),
    "LabVIEW": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/03/01\n"
        "Time\t10:15:00,25\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t8\t\n"
        "X0\t0,0E+0\t\nDelta_X\t1,0\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"
        + rows("{x},000\t{y}", ","),
        "X_Value",
        "Voltage",
    ),
    "Campbell TOA5": (
        '"TOA5","site","CR1000","1234"\n"TIMESTAMP","RECORD","Batt","Temp"\n'
        '"TS","RN","Volts","Deg C"\n"","","Min","Avg"\n'
        + rows('"2024-03-01 10:00:0{x}",{k},"NAN",{y}'),
        "TIMESTAMP",
        "Temp",
    ),
    "HOBO": (
        '"Plot Title: 1"\n"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1)","Stopped"\n'
        + rows("{k},03/01/24 01:00:0{x} PM,{y},"),
        "date_time",
        "temp",
    ),
    "date and time apart": (
        "Datum;Zeit;Wert\n" + rows("01.03.2024;10:00:0{x};{y}", ","),
        "Zeit",
        "Wert",
    ),
    "stamp between blanks": ("time v\n" + rows("2024-03-01 10:00:0{x} {y}"), "time", "v"),
    "Arduino monitor": (rows("10:15:0{x}.250 -> {y}"), 1, 3),
    "Tektronix TDS": (
        rows(",,,{x},{y},")
        .replace(",,,0,", "Record Length,8,,0,")
        .replace(",,,1,", "Source,CH1,,1,")
        .replace(",,,2,", "Vertical Units,V,,2,"),
        4,
        5,
    ),
    "Tektronix MSO": (
        "Model,MSO\nFirmware,1.2\n\nHorizontal Scale,0.001\nSample Interval,1e-06\nLabel,\n"
        "TIME,CH1\n" + CSV,
        "TIME",
        "CH1",
    ),
    "Rigol": (
        "X,CH1,Start,Increment,\nSequence,Volt,-6e-03,1e-05\n" + rows("{x},{y},"),
        "X",
        "CH1",
    ),
    "Keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n" + rows("+{x}.0E+00,+1.5E+00,+{y}E+00"),
        "x_axis",
        3,
    ),
    "LeCroy": (
        "LECROYWS,1234,Waveform\nSegments,1,SegmentSize,8\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Mar-2024 10:00:00,0\nTime,Ampl\n" + CSV,
        "Time",
        "Ampl",
    ),
    "EC-Lab": (
        "EC-Lab ASCII FILE\nNb header lines : 9\n\nCyclic Voltammetry\nEi (V)   0,000\n"
        "dE/dt    20,000\nNs   0   1\n\nmode\ttime/s\tEwe/V\t<I>/mA\t\n"
        + rows("2\t{x},0E+000\t1,5\t{y}", ","),
        "time",
        "I",
    ),
    "Gamry": (
        "EXPLAIN\nTAG\tCV\nVINIT\tPOTEN\t0.0\tF\tInitial E\nOCVCURVE\tTABLE\t3\n\tPt\tT\tVf\n"
        "\t#\ts\tV\n\t0\t1\t0.2\n\t1\t2\t0.2\n\t2\t3\t0.2\nCURVE\tTABLE\n\tPt\tT\tVf\tIm\tOver\n"
        "\t#\ts\tV vs. Ref.\tA\tbits\n" + rows("\t{k}\t{x}\t0.5\t{y}\t..........."),
        "T",
        "Im",
    ),
    "CH Instruments": (
        "Mar. 1, 2024   10:00:00\nCyclic Voltammetry\nInit E (V) = 0\nSegment 1:\nEp = 0.2V\n\n"
        "Potential/V, Current/A\n\n" + rows("{x}, {y}"),
        "potential",
        "current",
    ),
    "JASCO": (
        "TITLE\t\nDATE\t24/03/01\nXUNITS\tNANOMETERS\nFIRSTX\t0\nNPOINTS\t8\nXYDATA\n"
        + TSV
        + "\n##### Extended Information\n[Comments]\nData interval\t1 nm\nScans\t3\nSpeed\t100\n",
        1,
        2,
    ),
    "Cary": (
        "sample,,\nWavelength (nm),Abs,\n"
        + rows("{x},{y},")
        + "\nsample,\nCollection Time: 3/1/2024\n"
        "Start (nm)   800.0\nStop (nm)   200.0\n",
        "wavelength",
        "Abs",
    ),
    "Shimadzu": ('"run - RawData"\n"Wavelength nm.","Abs."\n' + CSV, "wavelength_nm", "Abs"),
    "Ocean Optics": (
        "Data from x\nIntegration Time (sec): 1.0E-1\nPixels: 8\n>>>>>Begin Spectral Data<<<<<\n"
        + TSV
        + ">>>>>End Spectral Data<<<<<\n",
        1,
        2,
    ),
    "JCAMP": (
        "##TITLE=x\n##NPOINTS=8\n##XYPOINTS=(XY..XY)\n" + rows("{x}, {y}") + "##END=\n",
        1,
        2,
    ),
    "SPEC": (
        "#F a.spec\n#S 1 ascan th 0 7\n#N 2\n#L Two Theta  Detector\n" + BLANK,
        "two_theta",
        "Detector",
    ),
    "Quantum Design": (
        "[Header]\n; a file\nINFO,0.5,MASS\n[Data]\nComment,Time Stamp (sec),Moment (emu),Spare\n"
        + rows(",{x},{y},"),
        "time_stamp",
        "moment",
    ),
    "Gen5": (
        "Software Version\t3.11\nPlate Number\tPlate 1\nDate\t3/1/2024\n\n600\n\n"
        "Time\tT° 600\tA1\tA2\n" + rows("0:00:0{x}\t37.0\tOVRFLW\t{y}") + "\nResults\n\t1\t2\n"
        "A\t?????\t?????\tMax V\n",
        "Time",
        "A2",
    ),
    "SoftMax": (
        "##BLOCKS= 1\nPlate:\tPlate1\t1.3\tTimeFormat\tKinetic\t8\nTime\tTemperature(¡C)\tA1\t\n"
        + rows("00:00:0{x}\t25.0\t{y}\t")
        + "\n~End\nOriginal Filename: a; Date Last Saved: 3/1/2024\n",
        "Time",
        "A1",
    ),
    "Tecan": (
        "Application: i-control,,,\nWavelength,,600,nm\nFlashes,,25,\n,,,\n"
        "Cycle Nr.,Time [s],Temp. [°C],A1\n"
        + rows("{k},{x},30.1,{y}")
        + ",,,\nEnd Time:,3/1/2024 10:00,,\n",
        "time",
        "A1",
    ),
    "COMSOL": ("% Model: a.mph\n% Nodes: 8\n% x     Temperature (K)\n" + BLANK, "x", "temperature"),
    "Tecplot": ('TITLE = "a"\nVARIABLES = "x" "v"\nZONE I=8\n' + BLANK, "x", "v"),
    "NDBC": ("#t  WSPD\n#s  m/s\n" + BLANK, "t", "WSPD"),
    "USGS": ("# notes\nagency\tt\tq\n5s\t20d\t14n\n" + rows("USGS\t{x}\t{y}"), "t", "q"),
    "commented header, other delimiter": ("# time, signal\n" + BLANK, "time", "signal"),
    "aligned with tabs": ("time\t\tsignal\n" + TSV, "time", "signal"),
    "headings over two lines": ('"Time\n(s)","Signal\n(mV)"\n' + CSV, "time", "signal"),
    "slashes between blanks": ("time / s signal / mV\n" + BLANK, "time", "signal"),
    "German units": ("Zeit in s;Spannung in V\n" + rows("{x};{y}", ","), "zeit", "spannung"),
    "numbers as headings": ("time,0.1,10\n" + rows("{x},1,{y}"), "time", "10"),
    "two rows of headings": (",Run 1,Run 2\nt,v,w\n" + rows("{x},{y},1"), "t", "v"),
    "equal headings": ("t,v,t,v\n" + rows("{k},1,{x},{y}"), 3, 4),
    "numbered samples": ("id,t,v\n" + rows("#{k},{x},{y}"), "t", "v"),
    "labels with numbers": ("id\tt\tv\n" + rows("run 1 of {k}\t{x}\t{y}"), "t", "v"),
    "a note beside a row": ("t,v\n" + CSV.replace("2.01", "2.01,lid open"), "t", "v"),
    "long preamble": (SETTINGS * 10 + "t,v\n" + CSV, "t", "v"),
    "long preamble, no header": (SETTINGS + CSV, 1, 2),
    "blanks and tabs": (rows("{x}.0 49\t{y}"), 1, 3),
    "settings above a commented header": (
        "Gain,10\n# id,t,v\n" + rows("s,{x},{y}") + "Points,8\n",
        "t",
        "v",
    ),
    "a count below": ("; t v\ns 1\n" + BLANK + "8 points\n", "t", "v"),
    "a date below": ("t,v\n" + CSV + "2024-03-01\n", "t", "v"),
    "count above the rows": ("8\n" + BLANK, 1, 2),
    "header on each page": ("t,v\n" + CSV.replace("4,1.53", "t,v\n4,1.53"), "t", "v"),
    "results below": ("t,v\n" + CSV + "\nMean,2.19\nPoints,8\n", "t", "v"),
    "cut off in mid-line": ("t,v,w\n" + rows("{x},{y},1") + "\0\0\0\0", "t", "v"),
    "percent": ("t;v\n" + rows("{x};{y} %", ","), "t", "v"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_wanted_columns_are_read(name, read):
    content, x, y = LAYOUTS[name]
    headings = {
        "x": x if isinstance(x, str) else f"#{x}",
        "y": y if isinstance(y, str) else f"#{y}",
    }
    assert read(content, "xy", headings=headings).columns == {"x": X, "y": Y}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", [name for name in LAYOUTS if name not in ("Gen5", "Keysight", "Gamry")]
)
def test_all_columns_are_read_without_names(name, tmp_path):
    content, *names = LAYOUTS[name]
    (tmp_path / "data").write_text(content, encoding="utf-8")
    table = {heading: column.tolist() for heading, column in read_table(tmp_path / "data").items()}
    for wanted, values in zip(names, (X, Y), strict=True):
        start = f"column{wanted}" if isinstance(wanted, int) else wanted[0].lower()
        assert values in [table[key] for key in table if key.lower().lstrip("<").startswith(start)]


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("NIST", "passed over lines 1 to 7, above the header on line 9"),
        ("Origin", "passed over lines 2 to 3, below the header ('s\\tmV')"),
        ("Origin", "x is read from column 1 ('Time')"),
        ("Ocean Optics", "passed over line 13, below the last row"),
        ("header on each page", "the header where it comes again (line 6)"),
        ("cut off in mid-line", "NUL bytes are passed over"),
        ("percent", "percentages are read as the number shown"),
    ],
)
def test_what_is_passed_over_or_assumed_is_told(name, notice, read):
    content, x, y = LAYOUTS[name]
    assert notice in read(content, "xy", headings={"x": str(x), "y": str(y)}).notices


def test_a_plain_table_needs_no_notice(read):
    assert read("# made today\n\nt,v\n" + CSV, "tv").notices == ""


def test_given_headings_keep_rows_that_start_with_a_word(read):
    found = read(LAYOUTS["Tektronix TDS"][0], "tv", header="key,value,gap,t,v")
    assert found == ({"t": X, "v": Y}, "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# t v\n" + BLANK + "\n\n# t w\n0 21\n1 22\n", "line 12: a second table starts here"),
        ("# t v\n" + BLANK + "# a b\n0 21\n1 22\n", "line 10: a second table starts here"),
        ("# t v\n" + BLANK + "# t w\n8 21\n9 22\n", "line 10: a second table starts here"),
        (f"# t v\n{BLANK}# t v\n{BLANK}", "line 10: a second table starts here"),
        (f"# run 1\nt v\n{BLANK}# run 2\n{BLANK}", "line 11: a second table starts here"),
        (f"#S 1 a\n#L t  v\n{BLANK}#S 2 a\n#L t  v\n8 1\n9 2\n", "or --lines :10,13:"),
        ("t,v\n" + CSV + "t,v\n" + CSV, "line 10: a second table starts here"),
        ("t,v\n" + CSV + "\nt,w\n0,21\n1,22\n", "line 11: 't,w' interrupts the rows"),
        ("t,v\n" + CSV + "\na,b,c\n0,21,1\n1,22,1\n", "line 11: 'a,b,c' interrupts the rows"),
        ("t,v\n0,1\n1,2\nRun 2\nt,v\n" + CSV, "line 4: 'Run 2' interrupts the rows"),
        ("t,v\n" + CSV.replace("3,", "paused\n3,"), "line 5: 'paused' interrupts the rows"),
        ("t,v\n" + CSV.replace("5.02", "OVER"), "line 2, column 2 ('v'): 'OVER' is not a number"),
        ("t,v\n" + CSV.replace("3.68", "OVER"), "line 3, column 2 ('v'): 'OVER' is not a number"),
        ("t,v\n" + CSV.replace("0.6", "<0.7"), "line 9, column 2 ('v'): '<0.7' is not a plain"),
        ("t,v\n" + CSV.replace("7,", "7s,"), "line 9, column 1 ('t'): '7s' is not a plain"),
        ("t,v\n" + CSV.replace("0,", "O,"), "line 2, column 1 ('t'): 'O' is not a number"),
        ("t,v\n" + CSV.replace("3,", "x,"), "line 5, column 1 ('t'): 'x' is not a number"),
        ("t,v\n" + CSV.replace("2.77", "2\0\0.77"), "line 4, column 2 ('v')"),
        ("t,v\n" + rows("{k},{y}", ","), "numbers with commas need quotes"),
        ("t v\n" + rows("{x} {y} 0.1"), "the header has 2 names, but the rows have 3"),
        (
            "n t id v\n0 a 1\n" + rows("ok {x} a {y}"),
            "line 2, column 4 ('v'): the row ends after 3",
        ),
        ("t v w\n" + BLANK, "the header has 3 names, but the rows have 2"),
        ("Time (s),T (K),v\n" + rows("{x},20,{y}"), "'t' could mean this or column 1"),
        ("t,v,v\n" + rows("{x},20,{y}"), "by its number, as in --column v=3"),
    ],
)
def test_what_could_be_misread_is_refused(content, message, read):
    with pytest.raises(InputError) as refusal:
        read(content, "tv")
    assert message in str(refusal.value)


@pytest.mark.parametrize("comment", ["# run 2", "# the second run, in the dark"])
def test_a_comment_may_stand_between_repeated_runs(comment, read):
    found = read(f"# t v\n{BLANK}{comment}\n{BLANK}", "tv")
    assert found.columns == {"t": X + X, "v": Y + Y}
    assert "line 10" in found.notices


def test_rows_with_gaps_are_no_footer(read):
    with pytest.raises(InputError, match="interrupts the rows"):
        read("t,u,v\n0,1,\n1,,2\npaused\n2,3,\n3,,4\n", "tuv")


def test_lines_choose_a_table_or_join_two(read):
    content = "t,v\n0,1\n1,2\nRun 2\nt,v\n0,3\n1,4\n"
    assert read(content, "tv", lines=":3").columns["v"] == [1, 2]
    assert read(content, "tv", lines="5:").columns["v"] == [3, 4]
    assert read(content, "tv", lines=":3,6:").columns["v"] == [1, 2, 3, 4]
