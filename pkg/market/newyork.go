package market

import "time"

// The span for which the New York closures are known. Later years follow
// today's rules, and cannot foresee a special closure.
const (
	newYorkFirstYear = 2000
	newYorkLastYear  = 2030
)

// addNewYorkClosures enters the holidays and half days that the New York Stock
// Exchange and Nasdaq share.
func (c *Calendar) addNewYorkClosures() {
	const onePM = 13 * 60
	c.first, c.last = 4*newYorkFirstYear, 4*newYorkLastYear+3
	for y := newYorkFirstYear; y <= newYorkLastYear; y++ {
		thanksgiving := onOrAfter(date(y, time.November, 22), time.Thursday)
		for _, d := range []day{
			// New Year's Day on a Saturday is not made up, since the Friday ends the year's accounts.
			max(observed(date(y, time.January, 1)), date(y, time.January, 1)),
			onOrAfter(date(y, time.January, 15), time.Monday),  // Martin Luther King Jr. Day
			onOrAfter(date(y, time.February, 15), time.Monday), // Washington's Birthday
			easter(y) - 2, // Good Friday
			onOrAfter(date(y, time.May, 25), time.Monday), // Memorial Day
			observed(date(y, time.July, 4)),
			onOrAfter(date(y, time.September, 1), time.Monday), // Labor Day
			thanksgiving,
			observed(date(y, time.December, 25)),
		} {
			c.holidays[d] = true
		}
		if y >= 2022 {
			c.holidays[observed(date(y, time.June, 19))] = true
		}

		july := date(y, time.July, 3)
		if july.weekday() == time.Wednesday && y < 2013 {
			july += 2 // The short day was then the Friday after.
		}
		// Any of these that falls on a holiday or a weekend has no session at all.
		for _, d := range []day{july, thanksgiving + 1, date(y, time.December, 24)} {
			c.earlyCloses[d] = onePM
		}
	}
	c.earlyCloses[date(2003, time.December, 26)] = onePM
	for _, d := range []day{
		date(2001, time.September, 11), date(2001, time.September, 12), // the attacks on New York
		date(2001, time.September, 13), date(2001, time.September, 14),
		date(2004, time.June, 11),                                  // mourning for President Reagan
		date(2007, time.January, 2),                                // mourning for President Ford
		date(2012, time.October, 29), date(2012, time.October, 30), // Hurricane Sandy
		date(2018, time.December, 5), // mourning for President Bush
		date(2025, time.January, 9),  // mourning for President Carter
	} {
		c.holidays[d] = true
	}
}

func onOrAfter(d day, w time.Weekday) day { return d + day(w-d.weekday()+7)%7 }

// observed moves a holiday that falls on a weekend to the nearest weekday.
func observed(d day) day {
	switch d.weekday() {
	case time.Saturday:
		return d - 1
	case time.Sunday:
		return d + 1
	}
	return d
}

// easter returns Easter Sunday by Gauss's rule, with the constants for 1900 to 2099.
func easter(year int) day {
	moon := (19*(year%19) + 24) % 30 // days from 21 March to the Paschal full moon
	if moon == 29 || moon == 28 && year%19 > 10 {
		moon--
	}
	return onOrAfter(date(year, time.March, 22+moon), time.Sunday)
}
