package policyfile

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// Decode turns a file's bytes into clean text. It reads UTF-8 and UTF-16, with
// any line ends, and refuses to guess at a legacy code page: a misread name
// could match the wrong person. Its error is an [Errors].
func Decode(path string, raw []byte) (File, error) {
	text, whole := toUTF8(raw)
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	file := File{Path: path, Text: text}

	var mistakes Errors
	if !whole {
		mistakes.Add(file.At(len(text)), "the UTF-16 text is damaged here; save the file as UTF-8")
	} else if at := bytes.IndexByte(text, 0); at >= 0 {
		mistakes.Add(file.At(at), "this is not text (it has a zero byte); save the file as UTF-8")
	} else if !utf8.Valid(text) {
		at := firstInvalidByte(text)
		mistakes.Add(file.At(at), "the byte 0x%02X is not UTF-8; save the file as UTF-8", text[at])
	}
	return file, mistakes.Err()
}

// toUTF8 converts UTF-16, which shows by its byte-order mark or by the zero
// half of its first character. It stops at the first damaged character.
func toUTF8(raw []byte) (text []byte, whole bool) {
	var order binary.ByteOrder
	switch {
	case len(raw) < 2:
		return raw, true
	case raw[0] == 0xFF && raw[1] == 0xFE, raw[0] != 0 && raw[1] == 0:
		order = binary.LittleEndian
	case raw[0] == 0xFE && raw[1] == 0xFF, raw[0] == 0 && raw[1] != 0:
		order = binary.BigEndian
	default:
		return raw, true
	}
	text = make([]byte, 0, len(raw)/2)
	for ; len(raw) >= 2; raw = raw[2:] {
		char := rune(order.Uint16(raw))
		if utf16.IsSurrogate(char) {
			if len(raw) < 4 {
				return text, false
			}
			raw = raw[2:]
			char = utf16.DecodeRune(char, rune(order.Uint16(raw)))
			if char == utf8.RuneError {
				return text, false
			}
		}
		text = utf8.AppendRune(text, char)
	}
	return text, len(raw) == 0
}

func firstInvalidByte(text []byte) int {
	at := 0
	for {
		char, size := utf8.DecodeRune(text[at:])
		if char == utf8.RuneError && size <= 1 {
			return at
		}
		at += size
	}
}
