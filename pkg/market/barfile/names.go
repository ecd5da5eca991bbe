package barfile

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A field is what a column holds.
type field int

const (
	fieldOpen field = iota
	fieldHigh
	fieldLow
	fieldClose
	fieldVolume
	fieldAsset
	fieldTime
)

// numbers is how many fields are a bar's numbers.
const numbers = int(fieldVolume) + 1

var fieldNames = [...]string{"open", "high", "low", "close", "volume", "asset", "time"}

// identifiers name the columns that can tell assets apart but make poor names,
// and that may change over one asset's life.
const identifiers = "permno isin cusip figi localsymbol contract conid instrumentid hdinstrumentid securityid secid s"

// synonyms lists each field's names as key returns them, the best first.
var synonyms = [...]string{
	fieldOpen:   "open openprice priceopen opening openingprice pxopen startprice firsttradeprice openprc dlyopen prcod o first eröffnung eröffn erster ouverture apertura abertura otwarcie 开盘 开盘价 開盤 開盤價 始値 시가 открытие",
	fieldHigh:   "high highprice pricehigh pxhigh maxprice hightradeprice askhi dlyhigh prchd high1 highest h max hoch plushaut máximo máxima najwyzszy 最高 最高价 最高價 高値 고가 максимум",
	fieldLow:    "low lowprice pricelow pxlow minprice lowtradeprice bidlo dlylow prcld low1 lowest l min tief plusbas mínimo mínima najnizszy 最低 最低价 最低價 安値 저가 минимум",
	fieldClose:  "close closeprice priceclose closing closingprice closelast endprice dlyclose prccd prc c last lastprice lasttradeprice trdprc1 pxlast latest schluss schlusskurs zuletzt clôture cierre fechamento zamkniecie 收盘 收盘价 收盤 收盤價 終値 종가 закрытие price",
	fieldVolume: "volume vol v totalvolume tradevolume tradedvolume volumetraded pxvolume basevolume realvolume totaltradedquantity tottrdqty dlyvol cshtrd acvoluns volumefrom volumen wolumen 成交量 出来高 거래량 объем tickvolume tickvol",
	fieldAsset: "symbol ticker asset sym tic tickers symbols instrument pair stock security ric code tscode symroot mnemonic " +
		"代码 股票代码 证券代码 name " + identifiers,
	fieldTime: "timestamp datetime time date timeperiodstart opentime timeopen starttime start windowstart tsevent hdtsevent ts t dt unix unixtime " +
		"unixtimestamp epoch bartime localtime gmttime utctime tradedate dlycaldt tradetime day tod timeofday hhmm hhmmss datum zeit uhrzeit fecha hora heure data czas 日期 时间 時間 日時 日付 時刻 일자 시간 дата время " +
		"closetime timeclose endtime end index",
}

type meaning struct {
	field field
	rank  int
}

var meanings = func() map[string]meaning {
	m := map[string]meaning{}
	for f, names := range synonyms {
		for rank, name := range strings.Fields(names) {
			m[name] = meaning{field(f), rank}
		}
	}
	return m
}()

var (
	// decoration is a list number before a name, or a unit after it.
	decoration = regexp.MustCompile(`^\d[a-z]?\. |\s*[(\[][^()\[\]]*[)\]]$`)
	timeWord   = regexp.MustCompile(`time|date`)
	otherTime  = regexp.MustCompile(`update|creat|fetch|download|insert|ingest|expir|zone|frame|settle|modif`)
	closeTime  = regexp.MustCompile(`^(closetime|timeclose|endtime|end|barend|timeperiodend)$`)
	openTime   = regexp.MustCompile(`open|start|begin`)
	// Not an unadjusted close, and perhaps beside a symbol.
	adjusted   = regexp.MustCompile(`(^|[^n]|[^u]n)adj(usted)?close|closeadj`)
	symbolTail = regexp.MustCompile(`^(sym|symbol|ticker)suffix$`)
	utcName    = regexp.MustCompile(`(?i)(^|[^a-z])(utc|gmt)($|[^-+a-z])`)

	// compoundNames match a column that is named for its asset and its field at once.
	compoundNames = []*regexp.Regexp{
		regexp.MustCompile(`(?i)^\(?['"]?(?P<field>open|high|low|close|volume)['"]?(?:, *|[ _.:|-])['"]?(?P<asset>.+?)['"]?\)?$`),
		regexp.MustCompile(`(?i)^\(?['"]?(?P<asset>.+?)['"]?(?:, *|[ _.:|-])['"]?(?P<field>open|high|low|close|volume)['"]?\)?$`),
	}
	// qualifier is such a name's other half where it names no asset.
	qualifier = regexp.MustCompile(`^(?i:adj\.?|adjusted|bid|ask|mid|raw|ohlc)$|^([Bb]ar|[Pp]x)$`)
)

// key reduces a column's name to lower-case letters and digits.
func key(name string) string {
	name = strings.ToLower(norm.NFKC.String(name))
	if strings.ContainsAny(name, ".)]") && !strings.Contains(name, "adj") {
		name = cmp.Or(decoration.ReplaceAllString(name, ""), name)
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, name)
}

// meaningOf returns the field that a column's name stands for.
func meaningOf(name string) (meaning, bool) {
	const last = 1000
	k := key(name)
	if m, ok := meanings[k]; ok {
		return m, true
	}
	if timeWord.MatchString(k) && !otherTime.MatchString(k) || closeTime.MatchString(k) {
		return meaning{fieldTime, last}, true
	}
	return meaning{}, false
}

func namesTime(name string) bool {
	m, ok := meaningOf(name)
	return ok && m.field == fieldTime
}

// splitName reads a name such as AAPL_close or ('Close', 'AAPL') with one of the compoundNames.
func splitName(pattern *regexp.Regexp, name string) (f field, asset string, ok bool) {
	m := pattern.FindStringSubmatch(name)
	if m == nil {
		return 0, "", false
	}
	return meanings[strings.ToLower(m[pattern.SubexpIndex("field")])].field, m[pattern.SubexpIndex("asset")], true
}
