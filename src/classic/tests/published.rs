//! The values that the books and papers give.

use super::bits;
use crate::classic::arithmetic::{Interval, ONE, Shares};
use crate::classic::bits::Codeword;
use crate::classic::dictionary::{Dictionary, Trie};
use crate::classic::*;
use crate::coding::entropy::{Cost, Histogram};
use crate::testing::Random;

/// `printed` is `value`, rounded to its own number of places.
#[track_caller]
fn assert_prints(value: f64, printed: &str) {
    let places = printed.split_once('.').unwrap().1.len();
    assert_eq!(format!("{value:.places$}"), printed);
}

fn mean(counts: &[u32], lengths: fn(&[u32]) -> Vec<u32>) -> f64 {
    bits(counts, &lengths(counts)) as f64 / table::total(counts) as f64
}

fn entropy(counts: &[u32]) -> f64 {
    let histogram = Histogram(std::array::from_fn(|at| *counts.get(at).unwrap_or(&0)));
    histogram.entropy().0 as f64 / Cost::bits(histogram.total()).0 as f64
}

/// The bits that `write` puts out, in their order.
fn written(write: impl FnOnce(&mut BitWriter)) -> String {
    let mut bytes = Vec::new();
    let mut out = BitWriter::new(&mut bytes);
    write(&mut out);
    out.put(1, 1);
    out.finish();
    let spell = |byte: &u8| format!("{:08b}", byte.reverse_bits());
    let text: String = bytes.iter().map(spell).collect();
    text[..text.rfind('1').unwrap()].to_owned()
}

fn spelled(words: impl IntoIterator<Item = Codeword>) -> Vec<String> {
    let spell = |word: Codeword| written(|out| word.put(out));
    words.into_iter().map(spell).collect()
}

#[test]
fn shannon_fano_and_huffman() {
    let counts = [4, 2, 2, 1, 2, 1];
    assert_prints(entropy(&counts), "2.418");
    assert_prints(mean(&counts, shannon::lengths), "2.833");
    assert_eq!(mean(&counts, fano::lengths), 2.5);
    assert_eq!(mean(&counts, huffman::lengths), 2.5);

    let counts = [24, 12, 10, 8, 8];
    assert_eq!(bits(&counts, &fano::lengths(&counts)), 140);
    assert_eq!(bits(&counts, &huffman::lengths(&counts)), 138);
}

#[test]
fn huffman_of_least_variance() {
    let counts = [2, 4, 2, 1, 1];
    assert_eq!(mean(&counts, huffman::lengths), 2.2);
    assert_prints(mean(&counts, huffman::lengths) - entropy(&counts), "0.078");
    assert_eq!(huffman::lengths(&counts), [2, 2, 2, 3, 3]);
}

#[test]
fn canonical_codewords() {
    let words = spelled(prefix::canonical(&[2, 1, 3, 4, 4]));
    assert_eq!(words, ["10", "0", "110", "1110", "1111"]);
}

#[test]
fn huffman_over_pairs() {
    let counts = [80, 2, 18];
    assert_prints(entropy(&counts), "0.816");
    assert_eq!(mean(&counts, huffman::lengths), 1.2);
    let pairs = counts.map(|first| counts.map(|second| first * second));
    assert_prints(mean(pairs.as_flattened(), huffman::lengths) / 2.0, "0.8614");

    let message: Vec<u8> = (0..9)
        .flat_map(|pair| [pair / 3, pair % 3].repeat(pairs.as_flattened()[pair as usize] as usize))
        .collect::<Vec<_>>()
        .repeat(50);
    let coded = Code::HuffmanPairs.encode(&message).unwrap();
    assert_prints(8.0 * coded.len() as f64 / message.len() as f64, "0.862");
}

#[test]
fn kraft_and_sardinas_patterson() {
    assert!(satisfies_kraft(&[2, 1, 3, 4, 4]) && satisfies_kraft(&[1, 2, u32::MAX]));
    assert!(!satisfies_kraft(&[2, 1, 3, 4, 4, 99]) && !satisfies_kraft(&[0, 1]));
    assert!(is_uniquely_decodable(&["0", "01", "11"]));
    assert!(!is_uniquely_decodable(&["0", "01", "10"]));
    assert!(!is_uniquely_decodable(&["0", "01", "10", "11"]));
    assert!(!is_uniquely_decodable(&["0", "0"]) && !is_uniquely_decodable(&[""]));
}

#[test]
fn codes_for_integers() {
    assert_eq!(written(|out| unary::put(out, 3)), "1110");
    let six = spelled((0..6).map(|value| truncated::codeword(value, 6)));
    assert_eq!(six, ["00", "01", "100", "101", "110", "111"]);
    let by_five = [0, 3, 8, 15].map(|value| written(|out| golomb::put(out, value, 5)));
    assert_eq!(by_five, ["000", "0110", "10110", "111000"]);
}

#[test]
fn an_interval_narrows() {
    let (mut interval, shares) = (Interval::UNIT, Shares::fixed(&[0, 80, 2, 18]));
    for symbol in [1, 3, 2, 1] {
        interval.narrow(&shares, symbol);
    }
    let at = |share: f64| (interval.low as f64 + share * interval.width as f64) / ONE as f64;
    assert_prints(at(0.0), "0.771200000");
    assert_prints(at(1.0), "0.773504000");
    assert_prints(at(0.5), "0.772352000");
}

#[test]
fn midpoints_are_a_prefix_code() {
    let words = spelled(elias::codewords(&[4, 2, 1, 1]));
    assert_eq!(words, ["01", "101", "1101", "1111"]);
}

#[test]
fn a_message_costs_under_two_bits_more_than_its_information() {
    let (counts, mut random) = ([80, 2, 18], Random(1));
    for len in 1..300 {
        let message: Vec<u8> = (0..len).map(|_| random.below(3) as u8).collect();
        let surprise = |&byte: &u8| (100.0 / f64::from(counts[usize::from(byte)])).log2();
        let information: f64 = message.iter().map(surprise).sum();
        let coded = written(|out| arithmetic::encode(&message, Shares::fixed(&counts), out));
        assert!((information..information + 2.0).contains(&(coded.len() as f64)));

        let surprise = |at: usize| {
            let seen = message[..at].iter().filter(|&&byte| byte == message[at]);
            ((256 + at) as f64 / (1 + seen.count()) as f64).log2()
        };
        let information: f64 = (0..len).map(surprise).sum();
        let coded = written(|out| arithmetic::encode_adaptive(&message, out));
        assert!((information..=information + 2.0).contains(&(coded.len() as f64)));
    }
}

#[test]
fn lz78_phrases() {
    let message = b"abcacbaaccbac";
    let phrases: Vec<_> = [0, 0, 0, 1, 2, 4, 5].into_iter().zip(*b"abccacc").collect();
    assert_eq!(lz78::parse(message), phrases);
    let indexes: usize = [0, 1, 2, 2, 3, 3, 3].iter().sum();
    assert_eq!(
        written(|out| lz78::encode(message, out)).len(),
        indexes + 7 * 8
    );
}

const SOURCE: [u32; 3] = [7, 2, 1];

fn words(dictionary: &Dictionary) -> Vec<String> {
    let spell = |word| {
        let mut letters = Vec::new();
        dictionary.spell(word, &mut letters)?;
        Some(letters.iter().map(u8::to_string).collect())
    };
    let mut words: Vec<String> = (0..).map_while(spell).collect();
    words.sort();
    words
}

/// The mean length of the first word, over all strings of six letters.
fn first_word(dictionary: &Dictionary, counts: [u32; 3]) -> f64 {
    let weighted = |string: u32| {
        let letters = [0, 1, 2, 3, 4, 5].map(|place| (string / 3_u32.pow(place) % 3) as u8);
        let chance = |letter| f64::from(counts[usize::from(letter)]) / table::total(&counts) as f64;
        letters.map(chance).iter().product::<f64>() * dictionary.longest_match(&letters).1 as f64
    };
    (0..3_u32.pow(6)).map(weighted).sum()
}

#[test]
fn tunstall_words() {
    let five = tunstall::dictionary(&SOURCE, 5);
    assert_eq!(words(&five), ["00", "01", "02", "1", "2"]);
    assert_prints(first_word(&five, SOURCE), "1.700000");
}

fn gain_over_tunstall(counts: [u32; 3], size: usize) -> f64 {
    first_word(&allocca::dictionary(&counts, size), counts)
        - first_word(&tunstall::dictionary(&counts, size), counts)
}

#[test]
fn allocca_words() {
    assert_eq!(allocca::best_delay(&SOURCE), 3);
    let [five, seven] = [5, 7].map(|size| words(&allocca::dictionary(&SOURCE, size)));
    assert_eq!(five, ["0", "0000", "0001", "1", "2"]);
    assert_eq!(seven, ["00", "00000", "00001", "01", "02", "1", "2"]);
    assert_prints(gain_over_tunstall(SOURCE, 5), "0.226100");
    assert_prints(gain_over_tunstall(SOURCE, 7), "0.158270");
}

#[test]
fn delay_gains_exactly_when_alloccas_condition_holds() {
    for zeros in 40..80 {
        let last = (100 - zeros) / 3;
        let counts = [zeros, 100 - zeros - last, last];
        let (p0, n) = (
            f64::from(zeros) / 100.0,
            allocca::best_delay(&counts) as f64,
        );
        assert!((n + 1.0 / p0.ln()).abs() < 1.0);
        let holds = n * p0.powf(n - 1.0) * (1.0 - f64::from(last) / 100.0) > 1.0;
        assert_eq!(gain_over_tunstall(counts, 5) > 0.0, holds, "{counts:?}");
    }
}

#[test]
fn nemetz_wins_in_the_long_run_from_0_755() {
    let mut trie = Trie::new(3);
    let mut nodes: Vec<_> = trie.extend(Trie::ROOT).collect();
    let two_zeros = trie.extend(nodes[0]).start;
    nodes.extend([two_zeros, trie.extend(two_zeros).start]);
    let nemetz = Dictionary::new(trie, nodes);
    assert_eq!(words(&nemetz), ["0", "00", "000", "1", "2"]);

    // Both parses start afresh after any letter but 0, so runs of zeros give the exact rate.
    let rate = |dictionary: &Dictionary, p0: f64| {
        let words_in = |zeros: usize| {
            let run = [vec![0; zeros], vec![1]].concat();
            let next = |&at: &usize| Some(at + dictionary.longest_match(&run[at..]).1);
            let starts = std::iter::successors(Some(0), |at| next(at).filter(|&at| at <= zeros));
            starts.count() as f64 * p0.powi(zeros as i32) * (1.0 - p0)
        };
        1.0 / (1.0 - p0) / (0..300).map(words_in).sum::<f64>()
    };
    let tunstall = tunstall::dictionary(&SOURCE, 5);
    for p0 in [0.5, 0.7, 0.754, 0.755, 0.9] {
        let published = (p0 * p0 + p0 + 1.0) / (1.0 + p0 * (1.0 - p0 * p0));
        assert!((rate(&nemetz, p0) - published).abs() < 1e-9);
        assert!((rate(&tunstall, p0) - (1.0 + p0)).abs() < 1e-9);
        assert_eq!(rate(&nemetz, p0) > rate(&tunstall, p0), p0 >= 0.755);
    }
}
