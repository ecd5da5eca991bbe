package table

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
)

// Most bytes are valid in several of these encodings, so each is known by the
// words that head a table of bars in its language.
var regionalEncodings = []struct {
	name string
	encoding.Encoding
	words string
}{
	{"GBK", simplifiedchinese.GB18030, "开盘 收盘 最高 日期 时间 成交 代码"},
	{"Big5", traditionalchinese.Big5, "開盤 收盤 最高 日期 時間 成交 代號"},
	{"Shift JIS", japanese.ShiftJIS, "始値 終値 高値 日付 日時 時刻 出来高 銘柄"},
	{"EUC-JP", japanese.EUCJP, "始値 終値 高値 日付 日時 時刻 出来高 銘柄"},
	{"EUC-KR", korean.EUCKR, "시가 종가 고가 일자 날짜 시간 거래량 종목"},
	{"Windows-1251", charmap.Windows1251, "откр закр дата время объем объём"},
}

// encodingOf returns the encoding of text that starts with head. It returns
// nil for UTF-8, in which stray bytes are then read by [fromCodePage].
func encodingOf(head []byte) (string, encoding.Encoding) {
	switch b := head; {
	case len(b) < 4:
	case b[0] == 0xff && b[1] == 0xfe, b[0] != 0 && b[1] == 0 && b[2] != 0 && b[3] == 0:
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[1] != 0 && b[2] == 0 && b[3] != 0:
		return "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	head = head[:min(len(head), 4<<10)]
	if utf8.Valid(head[:bytes.LastIndexAny(head, ",;\t\r\n")+1]) { // The last character may be cut.
		return "", nil
	}
	best, most := 0, 0
	for i, e := range regionalEncodings {
		text, _ := e.NewDecoder().Bytes(head) // These decoders replace what they cannot read.
		text, found := bytes.ToLower(text), 0
		for word := range strings.FieldsSeq(e.words) {
			if bytes.Contains(text, []byte(word)) {
				found++
			}
		}
		if found > most {
			best, most = i, found
		}
	}
	if most == 0 {
		return "", nil
	}
	return regionalEncodings[best].name, regionalEncodings[best].Encoding
}

// fromCodePage reads each byte that is not part of UTF-8 as Windows-1252.
func fromCodePage(s string) string {
	var b strings.Builder
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && n == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		b.WriteRune(r)
		s = s[n:]
	}
	return b.String()
}
