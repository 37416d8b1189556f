"""The paper's eight conditions on the signs of the thresholds."""

THRESHOLDS = [f"Ical_{k}" for k in range(5)]

CONDITIONS = {
    "(I)": "Ical_0 > 0 and Ical_1 > 0 and Ical_2 > 0 and Ical_3 > 0 and Ical_4 > 0",
    "(II)": "Ical_0 != 0 and Ical_1 > 0 and Ical_2 > 0 and Ical_3 < 0 and Ical_4 > 0",
    "(III)": "Ical_0 != 0 and Ical_1 > 0 and Ical_2 > 0 and Ical_3 > 0 and Ical_4 < 0",
    "(IV)": "Ical_0 != 0 and Ical_1 < 0 and Ical_2 < 0 and (Ical_3 < 0 or Ical_4 < 0)",
    "(V)": "Ical_0 != 0 and Ical_1 < 0 and Ical_2 > 0 and Ical_3 > 0 and Ical_4 > 0",
    "(VI)": "Ical_0 != 0 and Ical_1 > 0 and Ical_2 < 0 and Ical_3 > 0 and Ical_4 > 0",
    "(VII)": "Ical_0 != 0 and Ical_1 < 0 and Ical_2 < 0 and Ical_3 > 0 and Ical_4 > 0",
    "(VIII)": "Ical_0 < 0 and Ical_1 > 0 and Ical_2 > 0 and Ical_3 > 0 and Ical_4 > 0",
}
