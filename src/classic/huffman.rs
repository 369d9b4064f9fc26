//! David Huffman's code, by a construction that can be run backwards.

use std::collections::VecDeque;

/// A Huffman tree of least variance, built with van Leeuwen's two queues and reversible as Tajima
/// and Yokoyama showed.
///
/// ```
/// use torz::classic::HuffmanTree;
///
/// let tree = HuffmanTree::new(&[2, 4, 2, 1, 1]);
/// assert_eq!(tree.lengths(), [2, 2, 2, 3, 3]);
/// assert_eq!(tree.undo(), [(3, 1), (4, 1), (0, 2), (2, 2), (1, 4)]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HuffmanTree {
    root: Option<Node>,
    symbols: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Node {
    Leaf {
        symbol: usize,
        count: u32,
    },
    Fork {
        weight: u64,
        children: Box<[Node; 2]>,
    },
}

impl Node {
    fn weight(&self) -> u64 {
        match *self {
            Self::Leaf { count, .. } => count.into(),
            Self::Fork { weight, .. } => weight,
        }
    }
}

impl HuffmanTree {
    /// The tree for symbols numbered from 0 with these `counts`. A count of 0 gets no leaf.
    ///
    /// After sorting, it takes linear time.
    pub fn new(counts: &[u32]) -> Self {
        let used = counts.iter().enumerate().filter(|&(_, &count)| count > 0);
        let mut leaves: VecDeque<_> = used
            .map(|(symbol, &count)| Node::Leaf { symbol, count })
            .collect();
        leaves.make_contiguous().sort_by_key(Node::weight);
        let mut forks = VecDeque::new();
        let root = loop {
            let first = take_lightest(&mut leaves, &mut forks);
            match (first, take_lightest(&mut leaves, &mut forks)) {
                (Some(first), Some(second)) => forks.push_back(Node::Fork {
                    weight: first.weight() + second.weight(),
                    children: Box::new([first, second]),
                }),
                (last, _) => break last,
            }
        };
        let symbols = counts.len();
        Self { root, symbols }
    }

    /// The length of each symbol's codeword: 0 if it does not occur, and 1 if it is the only one.
    pub fn lengths(&self) -> Vec<u32> {
        let mut lengths = vec![0; self.symbols];
        let mut open: Vec<_> = self.root.iter().map(|root| (root, 0)).collect();
        while let Some((node, depth)) = open.pop() {
            match node {
                Node::Leaf { symbol, .. } => lengths[*symbol] = depth.max(1),
                Node::Fork { children, .. } => {
                    open.extend(children.iter().map(|child| (child, depth + 1)));
                }
            }
        }
        lengths
    }

    /// Runs the construction backwards, to the sorted table that it began with: each symbol and its
    /// count, the rarest first. It compares nothing, and needs no record of the choices made.
    pub fn undo(self) -> Vec<(usize, u32)> {
        let (mut leaves, mut forks) = (VecDeque::new(), VecDeque::new());
        let mut taken: Vec<Node> = self.root.into_iter().collect();
        loop {
            // A node's kind tells which queue it came from.
            while let Some(node) = taken.pop() {
                match node {
                    Node::Leaf { symbol, count } => leaves.push_front((symbol, count)),
                    Node::Fork { children, .. } => forks.push_front(children),
                }
            }
            match forks.pop_back() {
                Some(children) => taken.extend(*children),
                None => return leaves.into(),
            }
        }
    }
}

/// A fork loses ties, which gives the least variance.
fn take_lightest(leaves: &mut VecDeque<Node>, forks: &mut VecDeque<Node>) -> Option<Node> {
    let head = |queue: &VecDeque<Node>| queue.front().map_or(u64::MAX, Node::weight);
    if head(leaves) <= head(forks) {
        leaves.pop_front()
    } else {
        forks.pop_front()
    }
}

pub fn lengths(counts: &[u32]) -> Vec<u32> {
    HuffmanTree::new(counts).lengths()
}
